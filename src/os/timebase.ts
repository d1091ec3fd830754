/** The clocks that a guest can read and set timers on: real time, monotonic time and processor time. */
import type { Clock } from './clock.js';
import type { Thread } from './thread.js';

/** Times are in nanoseconds. */
export interface Timebase {
  now(): bigint;
  /** Returns a function that cancels it. */
  schedule(deadline: bigint, fire: () => void): () => void;
  /** A thread that is using this time, and so should hear that it has passed. */
  user?(): Thread | undefined;
}

export interface TimerSetting {
  /** Nanoseconds between expiries; 0 for one only. */
  readonly interval: bigint;
  /** Nanoseconds to the next; 0 when disarmed. */
  readonly value: bigint;
}

/** The monotonic clock, moved by `origin`. */
export function elapsedTime(clock: Clock, origin = 0n): Timebase {
  return {
    now: () => origin + clock.monotonic,
    schedule: (deadline, fire) => clock.schedule(deadline - origin, fire),
  };
}

/** Time spent running. It passes at most `processors` times as fast as cycles do, and not at all when idle. */
export function processorTime(clock: Clock, cycles: () => number, processors: number): Timebase {
  const now = (): bigint => clock.nanoseconds(cycles());
  return {
    now,
    schedule(deadline, fire) {
      const wait = (): (() => void) =>
        clock.afterRunning((deadline - now()) / BigInt(processors), () => {
          if (now() >= deadline) fire();
          else cancel = wait();
        });
      let cancel = wait();
      return () => cancel();
    },
  };
}
