/**
 * Intended-order checking (Loewenstein, Chaudhry, Cypher and Manovit): every load must return exactly the
 * value that the order of the hardware's commit signals implies. It needs only probes, so it checks the
 * fast memory system too. After its first finding the reference has parted from the machine, and it is silent.
 */
import { Arena } from '../../../common/arena.js';
import { hex } from '../../../common/text.js';
import { HART } from '../../../isa/hart.js';
import type { Machine, Outcome } from '../../../machine/machine.js';
import type {
  CoreEvent,
  DataEvent,
  KernelAccessEvent,
  Probe,
  RetireEvent,
} from '../../../machine/hooks/probe.js';
import type { Attachment, Tool } from '../../../machine/hooks/tool.js';
import { kind } from '../../../machine/hooks/tool-spec.js';
import { PAGE_BYTES, pageFloor, type AddressSpace } from '../../../memory/address-space.js';
import { physicalByte } from '../../../memory/data-access.js';
import { Alarm, STOP } from '../common/alarm.js';
import { GoldenMemory } from './golden-memory.js';
import { MemoryModel, Mismatch, type Access } from './memory-model.js';
import { ReferenceCore } from './reference-core.js';

const name = 'intended-order';

export const INTENDED_ORDER = kind(
  {
    name,
    summary: 'checks every loaded value against a reference with its own registers and memory',
    options: { stop: STOP },
  },
  ({ stop }): Tool => ({ name, needsInterpreter: true, attach: (machine) => new Checker(machine, stop) }),
);

class Checker implements Attachment {
  readonly probes: readonly Probe[];
  private readonly alarm: Alarm;
  private readonly space: AddressSpace;
  private readonly memory = new GoldenMemory();
  private readonly model: MemoryModel;
  private readonly references: readonly ReferenceCore[];
  private readonly checked = { instructions: 0, loads: 0, stores: 0, kernelBytes: 0 };
  /** The machine reports a store, and perhaps its commit, just before its instruction retires and the reference makes it. */
  private isStoring = false;
  private heldCommit: DataEvent | undefined = undefined;

  constructor(machine: Machine, stops: boolean) {
    const { cpus, spaces, memoryModel } = machine.chip;
    const arena = new Arena(2 * HART.sizeBytes * cpus.length);
    this.alarm = new Alarm(name, machine, stops);
    this.space = spaces[0];
    this.space.frames.onReuse.push((frame) => this.memory.unmap(frame));
    this.model = new MemoryModel(this.memory, cpus.length, memoryModel === 'sc');
    this.references = cpus.map(({ leader, index }) => {
      const reference = new ReferenceCore(arena, index, leader.hart, this.model, (...site) =>
        this.locate(...site),
      );
      const resume = this.guarded(() => reference.resume());
      let traps = -1;
      leader.beforeBlock.push(() => {
        if (traps !== leader.traps) resume({ replica: 'leader', core: index });
        traps = leader.traps;
      });
      return reference;
    });
    this.probes = [
      {
        retire: this.guarded((event: RetireEvent) => this.retire(event)),
        loadPerformed: this.guarded(({ core, address, sizeBytes, pc }: DataEvent) => {
          this.checked.loads++;
          this.model.loadCommitted(core, this.locate(address, sizeBytes, pc));
        }),
        storeRetired: this.guarded(() => (this.isStoring = true)),
        storeCommitted: this.guarded((event: DataEvent) => this.commit(event)),
        kernelAccess: this.guarded((event: KernelAccessEvent) => this.copy(event)),
        contextSwitch: this.guarded(({ core }) => this.model.expectDrained(core, 'a context switch')),
      },
    ];
  }

  finish({ kind }: Outcome): void {
    if (kind !== 'exited' && kind !== 'signalled' && kind !== 'deadlocked') return;
    const check = this.guarded(({ core }) => this.model.expectDrained(core, 'the run ended'));
    for (const core of this.references.keys()) check({ replica: 'leader', core });
  }

  statistics(): unknown {
    return { ...this.checked, goldenPages: this.memory.size };
  }

  private retire({ core, op }: RetireEvent): void {
    const { isStoring, heldCommit } = this;
    this.isStoring = false;
    this.heldCommit = undefined;
    this.checked.instructions++;
    this.references[core].step(op, isStoring);
    if (heldCommit) this.commit(heldCommit);
  }

  private commit(event: DataEvent): void {
    if (this.isStoring) {
      this.heldCommit = event;
      return;
    }
    this.checked.stores++;
    this.model.storeCommitted(event.core, event);
  }

  /** What the kernel writes is taken on trust. What it reads is checked like a load. */
  private copy({ core, address, sizeBytes, pc, bytes, isWrite }: KernelAccessEvent): void {
    const access = this.locate(address, sizeBytes, pc);
    this.checked.kernelBytes += sizeBytes;
    if (isWrite) return this.model.write(access, bytes, { core, pc, byKernel: true });
    const index = bytes.findIndex((byte, i) => byte !== this.memory.byteAt(physicalByte(access, i)));
    if (index < 0) return;
    const physical = physicalByte(access, index);
    const message = `the kernel read ${hex(bytes[index])}, where the reference expects ${hex(this.memory.byteAt(physical))}`;
    throw new Mismatch(
      'wrong-value',
      message,
      { address: address + index, pc },
      this.memory.writerOf(physical),
    );
  }

  private locate(address: number, sizeBytes: number, pc: number): Access {
    const firstByte = this.translate(address, pc);
    const samePage = (firstByte & (PAGE_BYTES - 1)) + sizeBytes <= PAGE_BYTES;
    const lastByte = samePage ? firstByte + sizeBytes - 1 : this.translate(address + sizeBytes - 1, pc);
    return { firstByte, lastByte, sizeBytes, address, pc, low: 0, high: 0 };
  }

  /** Looks in the page table, which no TLB stands in for. A frame that is new to golden memory is an external write. */
  private translate(address: number, pc: number): number {
    const page = Math.floor(address / PAGE_BYTES);
    const frame = this.space.pages.get(page) & -PAGE_BYTES;
    if (frame === 0)
      throw new Mismatch('translation', 'an access reached a page that has no frame', { address, pc });
    if (!this.memory.has(frame)) this.memory.map(frame, this.firstContents(pageFloor(address)));
    return frame | (address - page * PAGE_BYTES);
  }

  private firstContents(page: number): Uint8Array {
    const { backing, origin = 0 } = this.space.mappingAt(page) ?? {};
    const [contents, source] = [new Uint8Array(PAGE_BYTES), backing?.bytes];
    for (let i = 0; source && i < PAGE_BYTES; i++) contents[i] = source[page - origin + i] ?? 0;
    return contents;
  }

  /** Runs a handler for leaders' events until the first mismatch, and reports that. */
  private guarded<Event extends Pick<CoreEvent, 'replica' | 'core'>>(
    handler: (event: Event) => unknown,
  ): (event: Event) => void {
    return (event) => {
      if (event.replica !== 'leader' || this.alarm.raised) return;
      try {
        handler(event);
      } catch (error) {
        if (!(error instanceof Mismatch)) throw error;
        this.report(event.core, error);
      }
    };
  }

  private report(core: number, { kind, message, site, writer }: Mismatch): void {
    const author =
      writer && `${writer.byKernel ? 'the kernel, for this call' : 'this store'} on core ${writer.core}`;
    const notes = writer && [{ message: `the expected value was written by ${author}`, pc: writer.pc }];
    this.alarm.raise({ kind, message, core, address: site.address, pc: site.pc, notes });
  }
}
