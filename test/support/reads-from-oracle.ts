/**
 * Checks replay without trusting the recorder. It keeps the last writer of every byte in each replica,
 * and requires each follower load to read every byte from the counterpart of the store that its
 * leader read it from, be that in memory or still buffered. It uses neither the machine's access counts nor its dependencies.
 */
import type { AccessEvent, DataEvent, KernelAccessEvent, Probe } from '../../src/machine/hooks/probe.js';

const PAGE_BYTES = 4096;
const MAX_CORES = 16;
const NEVER_WRITTEN = 0;

/** A store is named by its core and its place among that core's stores, which is the same in both replicas. */
class LastWriters {
  private readonly pages = new Map<number, Int32Array>();
  private readonly stores = new Int32Array(MAX_CORES);
  /** For each core, the stores that have retired and not committed. */
  readonly buffered = Array.from({ length: MAX_CORES }, (): AccessEvent[] => []);

  write({ core, address, sizeBytes }: AccessEvent) {
    const name = ++this.stores[core] * MAX_CORES + core;
    for (let at = address; at < address + sizeBytes; at++) this.pageOf(at)[at % PAGE_BYTES] = name;
  }

  read({ core, address, sizeBytes }: AccessEvent) {
    const writers: number[] = [];
    for (let at = address; at < address + sizeBytes; at++) {
      const own = this.buffered[core].findLastIndex(
        (store) => at >= store.address && at < store.address + store.sizeBytes,
      );
      writers.push(
        own < 0 ? this.pageOf(at)[at % PAGE_BYTES] : (this.stores[core] + own + 1) * MAX_CORES + core,
      );
    }
    return writers;
  }

  private pageOf(address: number) {
    const number = Math.floor(address / PAGE_BYTES);
    const page = this.pages.get(number) ?? new Int32Array(PAGE_BYTES);
    this.pages.set(number, page);
    return page;
  }
}

const describeStore = (name: number | undefined) =>
  name === undefined
    ? 'nothing'
    : name === NEVER_WRITTEN
      ? 'the initial contents'
      : `store ${Math.floor(name / MAX_CORES)} of core ${name % MAX_CORES}`;

export class ReadsFromOracle implements Probe {
  readonly objections: string[] = [];
  /** Follower loads compared, and how many of them read a byte that another core wrote. */
  loads = 0;
  crossCoreLoads = 0;
  private readonly writers = { leader: new LastWriters(), follower: new LastWriters() };
  /** For each pair, what the loads read that only the leader has performed so far. */
  private readonly pending = Array.from({ length: MAX_CORES }, (): number[][] => []);

  /** Leader loads that no follower has repeated. */
  get unmatched() {
    return this.pending.reduce((sum, loads) => sum + loads.length, 0);
  }

  storeRetired(event: DataEvent) {
    this.writers[event.replica].buffered[event.core].push(event);
  }

  storeCommitted(event: DataEvent) {
    this.writers[event.replica].buffered[event.core].shift();
    this.writers[event.replica].write(event);
  }

  kernelAccess(event: KernelAccessEvent) {
    if (event.isWrite) this.writers[event.replica].write(event);
    else this.loadPerformed(event);
  }

  loadPerformed(event: AccessEvent) {
    const { replica, core, thread, pc } = event;
    const seen = this.writers[replica].read(event);
    if (replica === 'leader') return void this.pending[core].push(seen);

    const expected = this.pending[core].shift() ?? [];
    this.loads++;
    if (seen.some((name) => name !== NEVER_WRITTEN && name % MAX_CORES !== core)) this.crossCoreLoads++;
    const byte = seen.findIndex((name, i) => name !== expected[i]);
    if (byte < 0) return;
    this.objections.push(
      `thread ${thread} at 0x${pc.toString(16)} read byte ${byte} from ${describeStore(expected[byte])} ` +
        `in the leader and from ${describeStore(seen[byte])} in the follower`,
    );
  }
}
