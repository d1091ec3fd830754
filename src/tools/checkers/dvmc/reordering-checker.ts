/**
 * DVMC's Allowable Reordering checker (section 4.2): each core's table, fed with that core's operations. It also
 * finds stores that have retired and will never perform.
 */
import { counted } from '../../../common/text.js';
import type { MemoryModel } from '../../../chip/core.js';
import type { RetireEvent } from '../../../machine/hooks/probe.js';
import type { DataAccess } from '../../../memory/data-access.js';
import type { Alarm } from '../common/alarm.js';
import { fenceMask, FULL_FENCE, MODEL_MASKS, MODEL_NAMES, STORE_LOAD } from '../common/ordering.js';
import type { HardwareProbe } from '../hardware/events.js';
import type { MemorySystem } from '../hardware/memory-system.js';
import { AllowableReordering, type OperationType, type Overtaker } from './allowable-reordering.js';
import { placeOf, removeAt } from './pending-stores.js';

/** More than any store buffer holds, so a core that has this many pending has lost some. */
const REMEMBERED_STORES = 1024;

export class ReorderingChecker implements HardwareProbe {
  private readonly tables: readonly AllowableReordering[];
  /** Each core's stores that have retired and not performed. */
  private readonly pending: readonly DataAccess[][];
  private readonly checked = { operations: 0, fences: 0, artificialFences: 0 };

  constructor(
    private readonly system: MemorySystem,
    private readonly alarm: Alarm,
    private readonly model: MemoryModel,
  ) {
    this.tables = system.cores.map(() => new AllowableReordering(MODEL_MASKS[model]));
    this.pending = system.cores.map(() => []);
  }

  loadPerformed(core: number, load: DataAccess): void {
    this.perform(core, 'load', load);
  }

  storeRetired(core: number, store: DataAccess): void {
    if (this.pending[core].length < REMEMBERED_STORES) this.pending[core].push(store);
  }

  storeCommitted(core: number, store: DataAccess): void {
    removeAt(this.pending[core], placeOf(store, this.pending[core]));
    this.perform(core, 'store', store);
  }

  retire({ replica, core, mnemonic, op, pc }: RetireEvent): void {
    if (replica !== 'leader' || (mnemonic !== 'fence' && mnemonic !== 'fence.tso' && mnemonic !== 'ecall'))
      return;
    const mask = mnemonic === 'ecall' ? FULL_FENCE : fenceMask(op);
    const [instruction] = this.system.cores[core].retired;
    this.checked.fences++;
    this.report(this.tables[core].performFence(mask, instruction), core, 'fence', {
      address: pc,
      pc,
      instruction,
    });
    if (mask & STORE_LOAD) this.findLost(core, 0, mnemonic === 'ecall' ? 'a system call' : 'a fence');
  }

  /** An artificial fence. Rather than stall the core, it counts the stores that the buffer would still perform. */
  check(core: number): void {
    this.checked.artificialFences++;
    this.findLost(core, this.system.cores[core].buffering?.buffer.size ?? 0, 'the periodic check');
  }

  statistics(): unknown {
    return this.checked;
  }

  private findLost(core: number, buffered: number, by: string): void {
    const pending = this.pending[core];
    if (pending.length <= buffered) return;
    const lost = pending.splice(0, pending.length - buffered);
    const [{ address, pc }] = lost;
    const message = `${counted(lost.length, 'store')} had retired, left the store buffer and not performed by ${by}`;
    this.alarm.raise({ kind: 'lost-operation', message, core, address, pc });
  }

  private perform(core: number, type: OperationType, access: DataAccess): void {
    this.checked.operations++;
    this.report(this.tables[core].perform(type, access.instruction), core, type, access);
  }

  private report(
    overtaker: Overtaker | undefined,
    core: number,
    type: Overtaker['type'],
    { address, pc, instruction }: Pick<DataAccess, 'address' | 'pc' | 'instruction'>,
  ): void {
    if (overtaker === undefined) return;
    const younger = `a ${overtaker.type} ${counted(overtaker.number - instruction, 'instruction')} later`;
    const message = `${younger} performed before this ${type}, which ${MODEL_NAMES[this.model]} forbids`;
    this.alarm.raise({ kind: 'allowable-reordering', message, core, address, pc });
  }
}
