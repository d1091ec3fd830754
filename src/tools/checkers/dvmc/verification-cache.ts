/**
 * One core's Uniprocessor Ordering checker (DVMC section 4.1). It keeps its own copy of each retired store
 * until that commits. A load is replayed from those copies, and otherwise from what the L1 holds.
 * Each check returns what is wrong, or undefined.
 */
import { physicalByte, type DataAccess } from '../../../memory/data-access.js';
import { overlay, sameValue, setByte, shown, type Value } from '../common/bytewise.js';
import { placeOf, removeAt } from './pending-stores.js';

export class VerificationCache {
  /** Oldest first. */
  private readonly stores: DataAccess[] = [];
  /** The L1's bytes for the access under way, and the set of them that it has had. */
  private readonly cached: Value = { low: 0, high: 0 };
  private cachedBytes = 0;

  constructor(
    /** It overflows only once stores have been lost. */
    private readonly capacity: number,
  ) {}

  /** Looks at one of an access's lines. That is done at once, since the core may lose the line in getting the other. */
  observe(access: DataAccess, line: number, data: Readonly<Uint8Array>): void {
    const start = line * data.length;
    for (let i = 0; i < access.sizeBytes; i++) {
      const offset = physicalByte(access, i) - start;
      if (offset < 0 || offset >= data.length) continue;
      setByte(this.cached, i, data[offset]);
      this.cachedBytes |= 1 << i;
    }
  }

  retire(store: DataAccess): void {
    if (this.stores.push(store) > this.capacity) this.stores.shift();
  }

  replay(load: DataAccess): string | undefined {
    const { cached: replayed, stores } = this;
    const { sizeBytes } = load;
    let known = this.cachedBytes;
    this.cachedBytes = 0;
    for (let i = 0; i < stores.length; i++) known |= overlay(stores[i], load, replayed);
    if (known !== (1 << sizeBytes) - 1) return 'a load was forwarded bytes that no pending store has';
    if (sameValue(load, replayed, sizeBytes)) return undefined;
    return `a load returned ${shown(load, sizeBytes)}, and its replay ${shown(replayed, sizeBytes)}`;
  }

  /** Compares what a store has left in the L1 with its copy, and frees that. */
  commit(store: DataAccess): string | undefined {
    const { cached: written, stores } = this;
    const { sizeBytes } = store;
    const index = placeOf(store, stores);
    this.cachedBytes = 0;
    if (index < 0) return 'a store committed that had not retired';
    const retired = stores[index];
    removeAt(stores, index);
    if (!sameValue(written, retired, sizeBytes))
      return `a store retired with ${shown(retired, sizeBytes)}, and wrote ${shown(written, sizeBytes)}`;
    for (let older = 0; older < index; older++) overlay(stores[older], store, written);
    return sameValue(written, retired, sizeBytes)
      ? undefined
      : 'a store committed before an older one to the same bytes';
  }
}
