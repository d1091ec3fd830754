/** Threads that wait on words of memory. The kernel has one list for both replicas. */
import { hex } from '../common/text.js';
import type { AddressSpace } from '../memory/address-space.js';
import { SharedView } from './shared-objects.js';
import { WaitQueue, waitFor, type Blocking } from './wait.js';

export const ANY_BITS = 0xffffffff;

type Key = number | string;

/** A word is known by the leader's address, or by its place in a file that may be mapped more than once. */
export function futexKey(space: AddressSpace, address: number): Key {
  const view = space.mappingAt(address)?.backing;
  return view instanceof SharedView
    ? `${view.file.identity}:${view.fileOffset + address - view.origin}`
    : address;
}

interface Waiter {
  key: Key;
  readonly bits: number;
  readonly threadId: number;
  readonly queue: WaitQueue;
}

export class Futexes {
  /** Oldest first. */
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly keyOf: (address: number) => Key) {}

  /** False if the deadline passes first. */
  *wait(address: number, bits: number, threadId: number, until: bigint | undefined): Blocking<boolean> {
    const waiter = { key: this.keyOf(address), bits, threadId, queue: new WaitQueue() };
    const wait = { reason: `the futex at ${hex(address)}`, futex: address, on: [waiter.queue], until };
    this.waiters.add(waiter);
    try {
      return yield* waitFor(
        () => !this.waiters.has(waiter),
        wait,
        until === undefined ? 'ERESTARTSYS' : 'EINTR',
      );
    } finally {
      this.waiters.delete(waiter);
    }
  }

  /** The ids of the threads that wait at an address, oldest first. */
  waitingAt(address: number): number[] {
    return this.select(address, Infinity).map(({ threadId }) => threadId);
  }

  /** Returns how many were woken. */
  wake(address: number, count: number, bits = ANY_BITS): number {
    const woken = this.select(address, count, bits);
    for (const waiter of woken) {
      this.waiters.delete(waiter);
      waiter.queue.wakeAll();
    }
    return woken.length;
  }

  requeue(address: number, count: number, destination: number): number {
    const moved = this.select(address, count);
    for (const waiter of moved) waiter.key = this.keyOf(destination);
    return moved.length;
  }

  private select(address: number, count: number, bits = ANY_BITS): Waiter[] {
    const key = this.keyOf(address);
    const selected: Waiter[] = [];
    for (const waiter of this.waiters) {
      if (selected.length >= count) break;
      if (waiter.key === key && waiter.bits & bits) selected.push(waiter);
    }
    return selected;
  }
}

/** The bits of a lock word that names its owner, as robust and priority-inheriting mutexes have. */
export const OWNER = { waiters: 0x80000000, died: 0x40000000, threadId: 0x3fffffff };
