/**
 * A core's store buffer under total store order: the stores that have retired and that no other core
 * can see yet, oldest first. The core's own loads take each byte from the youngest store that has it.
 */
import type { Arena } from '../common/arena.js';
import { CoreClock } from '../common/core-clock.js';
import { physicalByte, type DataAccess, type Placement } from './data-access.js';

export interface BufferedStore extends DataAccess {
  /** When it is ready to commit, in ticks. */
  readonly dueAt: number;
}

/** The elements of `StoreBuffer.status`. */
export const BUFFER_STATUS = {
  size: 0,
  /** 1 if a fence may have to wait for `clock`. */
  posted: 1,
} as const;

export class StoreBuffer {
  readonly stores: BufferedStore[] = [];
  /** A store's miss runs on this clock while the core goes on. It stands at the end of the latest one. */
  readonly clock: CoreClock;
  readonly status: Int32Array;
  /** How many stores have waited here, and how many loads took a byte from one. */
  buffered = 0;
  forwarded = 0;

  constructor(
    arena: Arena,
    readonly entries: number,
  ) {
    this.clock = new CoreClock(arena);
    this.status = arena.allocate(Int32Array, Object.keys(BUFFER_STATUS).length);
  }

  get size(): number {
    return this.stores.length;
  }

  push(store: BufferedStore): void {
    this.status[BUFFER_STATUS.size] = this.stores.push(store);
    this.buffered++;
  }

  pop(): void {
    this.stores.shift();
    this.status[BUFFER_STATUS.size] = this.stores.length;
  }

  /** Puts the bytes that buffered stores hold for a load in their places in `bytes`. Returns the set of those places. */
  forward(load: Placement, bytes: Uint8Array): number {
    return forwardFrom(this.stores, load, bytes);
  }
}

/** As `StoreBuffer.forward`, from any stores, oldest first. */
export function forwardFrom(stores: readonly DataAccess[], load: Placement, bytes: Uint8Array): number {
  let found = 0;
  for (const store of stores) {
    if (!mayOverlap(store, load)) continue;
    for (let to = 0; to < load.sizeBytes; to++) {
      for (let from = 0; from < store.sizeBytes; from++) {
        if (physicalByte(store, from) !== physicalByte(load, to)) continue;
        bytes[to] = (from < 4 ? store.low : store.high) >> (8 * (from & 3));
        found |= 1 << to;
      }
    }
  }
  return found;
}

function mayOverlap(left: Placement, right: Placement): boolean {
  const isSplit = ({ firstByte, lastByte, sizeBytes }: Placement): boolean =>
    lastByte - firstByte !== sizeBytes - 1;
  return (
    (left.firstByte <= right.lastByte && right.firstByte <= left.lastByte) || isSplit(left) || isSplit(right)
  );
}
