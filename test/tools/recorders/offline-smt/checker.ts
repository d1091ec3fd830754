/**
 * Checks a solution by executing it against one shared memory. It shares no code with the regions,
 * filters, constraints or solver, and knows none of their locations: its memory is a map of bytes.
 */
import type { Landmark } from '../../../../src/tools/recorders/offline-smt/strata-log.js';
import type { Access } from '../../../../src/tools/recorders/offline-smt/trace.js';

const byteOf = (value: bigint, index: number) => Number((value >> BigInt(8 * index)) & 0xffn);
const placesOf = ({ bytes }: Access) => [0, 1, 2, 3, 4, 5, 6, 7].filter((index) => bytes & (1 << index));
const name = ({ thread, operation }: Access) => `operation ${operation} of thread ${thread}`;

/** Each thread's stores, and its loads from memory, are two queues. Under SC they are one. */
class ThreadOrder {
  private readonly stores: Access[];
  private readonly loads: Access[];
  private committed = 0;
  private loaded = 0;

  constructor(
    trace: readonly Access[],
    private readonly model: 'sc' | 'tso',
  ) {
    this.stores = trace.filter(({ kind }) => kind !== 'load');
    this.loads = trace.filter(({ kind, source }) => kind === 'load' && !source);
  }

  permits(access: Access) {
    const [store, load] = [this.stores.at(this.committed), this.loads.at(this.loaded)];
    const passesLoad = load !== undefined && load !== access && load.operation <= access.operation;
    if (access.kind !== 'load') return access === this.stores[this.committed++] && !passesLoad;
    if (!access.source) this.loaded++;
    if (passesLoad || this.committed < access.drained) return false;
    return this.model === 'tso' || store === undefined || store.operation > access.operation;
  }
}

/**
 * Returns the first objection, and memory at the end. A byte takes its first value from the first access
 * to it. It does so again after each `memory` landmark, where the kernel may have replaced it.
 */
export function check(
  traces: ReadonlyMap<number, readonly Access[]>,
  landmarks: readonly Landmark[],
  orders: readonly (readonly Access[])[],
  model: 'sc' | 'tso',
) {
  const memory = new Map<number, number>();
  const final = new Map<number, number>();
  const threads = new Map([...traces].map(([thread, trace]) => [thread, new ThreadOrder(trace, model)]));
  const unperformed = new Set([...traces.values()].flat());
  const objection = (text: string) => ({ objection: text, final });
  let region = 0;
  for (const landmark of landmarks) {
    if (landmark.kind === 'visit') final.clear();
    if (landmark.kind === 'memory') {
      for (const [index, byte] of landmark.bytes.entries()) {
        const address = landmark.address + index;
        if ((memory.get(address) ?? byte) !== byte) return objection(`memory is wrong at ${address}`);
        if (memory.delete(address)) final.set(address, byte);
      }
    }
    for (const access of landmark.kind === 'stratum' ? orders[region++] : []) {
      if (!unperformed.delete(access)) return objection(`${name(access)} is performed twice`);
      if (!threads.get(access.thread)?.permits(access)) return objection(`${name(access)} is out of order`);
      for (const index of placesOf(access)) {
        const [address, old] = [access.address + index, byteOf(access.before, index)];
        if ((memory.get(address) ?? old) !== old) return objection(`${name(access)} finds another value`);
        memory.set(address, byteOf(access.after, index));
      }
    }
  }
  if (unperformed.size > 0) return objection(`${unperformed.size} accesses are never performed`);
  return memory.size > 0 ? objection('some bytes have no final value') : { objection: undefined, final };
}
