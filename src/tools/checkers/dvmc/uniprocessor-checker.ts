/** DVMC's Uniprocessor Ordering checker (section 4.1): each core's verification cache, fed with that core's operations. */
import type { DataAccess } from '../../../memory/data-access.js';
import type { Alarm } from '../common/alarm.js';
import type { HardwareProbe } from '../hardware/events.js';
import type { MemorySystem } from '../hardware/memory-system.js';
import { VerificationCache } from './verification-cache.js';

export class UniprocessorChecker implements HardwareProbe {
  private readonly caches: readonly VerificationCache[];
  private readonly checked = { loads: 0, stores: 0 };

  constructor(
    private readonly system: MemorySystem,
    private readonly alarm: Alarm,
  ) {
    this.caches = system.cores.map(
      ({ buffering }) => new VerificationCache(2 * (buffering?.buffer.entries ?? 1)),
    );
  }

  lineAccess(core: number, line: number, slot: number, _isWrite: boolean, access: DataAccess): void {
    if (access.instruction > 0)
      this.caches[core].observe(access, line, this.system.caches[core].dataOf(slot));
  }

  loadPerformed(core: number, load: DataAccess): void {
    this.checked.loads++;
    this.report(this.caches[core].replay(load), core, load);
  }

  storeRetired(core: number, store: DataAccess): void {
    this.caches[core].retire(store);
  }

  storeCommitted(core: number, store: DataAccess): void {
    this.checked.stores++;
    this.report(this.caches[core].commit(store), core, store);
  }

  statistics(): unknown {
    return this.checked;
  }

  private report(message: string | undefined, core: number, { address, pc }: DataAccess): void {
    if (message) this.alarm.raise({ kind: 'uniprocessor-ordering', message, core, address, pc });
  }
}
