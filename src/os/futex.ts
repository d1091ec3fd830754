/** Threads that wait on words of memory. The kernel has one list for both replicas, by the leader's address. */
import { hex } from '../common/text.js';
import { WaitQueue, waitFor, type Blocking } from './wait.js';

export const ANY_BITS = 0xffffffff;

interface Waiter {
  address: number;
  readonly bits: number;
  readonly threadId: number;
  readonly queue: WaitQueue;
}

export class Futexes {
  /** Oldest first. */
  private readonly waiters = new Set<Waiter>();

  /** False if the deadline passes first. */
  *wait(address: number, bits: number, threadId: number, until: bigint | undefined): Blocking<boolean> {
    const waiter = { address, bits, threadId, queue: new WaitQueue() };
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
    for (const waiter of moved) waiter.address = destination;
    return moved.length;
  }

  private select(address: number, count: number, bits = ANY_BITS): Waiter[] {
    const selected: Waiter[] = [];
    for (const waiter of this.waiters) {
      if (selected.length >= count) break;
      if (waiter.address === address && waiter.bits & bits) selected.push(waiter);
    }
    return selected;
  }
}

/** The bits of a lock word that names its owner, as robust and priority-inheriting mutexes have. */
export const OWNER = { waiters: 0x80000000, died: 0x40000000, threadId: 0x3fffffff };
