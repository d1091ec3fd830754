/**
 * How a system call blocks. Its handler is a generator: it yields what it waits for, gives up its
 * core pair, and continues on whichever pair next runs the thread. Nothing else runs between two
 * yields, so a handler can test a condition and sleep on it without losing a wake-up.
 */
import { errno } from './errno.js';

export interface Wait {
  /** Completes "thread 3 waits for ..." in a deadlock report. */
  readonly reason: string;
  /** The address of the futex, if it is one, so that the report can name the lock. */
  readonly futex?: number;
  readonly on?: readonly WaitQueue[];
  /** A deadline in nanoseconds on the monotonic clock. */
  readonly until?: bigint;
  /** The host may end this wait, so it is never part of a deadlock. */
  readonly external?: boolean;
}

/** `woken` may be spurious. */
export type Wakeup = 'woken' | 'timeout' | 'signal';

/**
 * Yielding a promise freezes the whole machine until it settles. That takes no simulated time and
 * keeps the thread on its pair, so a run's result does not depend on whether it happened.
 */
export type Blocking<Result> = Generator<Wait | Promise<unknown>, Result, Wakeup>;

export class WaitQueue {
  private readonly listeners = new Set<() => void>();

  /** Calls `listener` at every wake-up until the returned function is called. */
  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Host event handlers may call this too. */
  wakeAll(): void {
    for (const listener of [...this.listeners]) listener();
  }
}

/** Blocks until `ready()`; false if the deadline comes first. A signal fails the call with `interrupted`. */
export function* waitFor(
  ready: () => boolean,
  wait: Wait,
  interrupted: 'ERESTARTSYS' | 'EINTR' = 'ERESTARTSYS',
): Blocking<boolean> {
  while (!ready()) {
    const wakeup = yield wait;
    if (wakeup === 'timeout') return ready();
    if (wakeup === 'signal' && !ready()) throw errno(interrupted);
  }
  return true;
}
