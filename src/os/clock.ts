/**
 * Simulated time, and the timers that wait for it. Time follows the cores' cycles. When the whole
 * machine is idle it skips ahead instead, so a long sleep costs neither cycles nor precision.
 */
import type { Random } from '../common/random.js';
import { bigInt64, converted, struct, type Codec } from './codec.js';
import { errno } from './errno.js';

export const SECOND = 1_000_000_000n;
/** Runs start at a seeded moment of the day that begins here, 2026-01-01 UTC. */
const FIRST_DAY_SECONDS = 1_767_225_600;

interface Timer {
  readonly deadline: bigint;
  readonly fire: () => void;
}

export class Clock {
  /** The latest cycle at which the kernel ran. */
  cycle = 0;
  /** The cycle at which the next timer is due. */
  nextTimerCycle = Infinity;
  /** The real-time clock minus the monotonic clock. */
  readonly epoch: bigint;
  private skipped = 0n;
  /** Earliest first. */
  private readonly timers: Timer[] = [];

  constructor(
    private readonly frequencyGHz: number,
    random: Random,
  ) {
    this.epoch = BigInt(FIRST_DAY_SECONDS + random.below(86_400)) * SECOND;
  }

  /** Nanoseconds since the run began. */
  get monotonic(): bigint {
    return this.timeAt(this.cycle);
  }

  /** Nanoseconds since 1970. */
  get realtime(): bigint {
    return this.epoch + this.monotonic;
  }

  /** Nanoseconds to the next timer, if there is one. */
  get untilNextTimer(): bigint | undefined {
    return this.timers.length > 0 ? this.timers[0].deadline - this.monotonic : undefined;
  }

  timeAt(cycle: number): bigint {
    return this.skipped + this.nanoseconds(cycle);
  }

  nanoseconds(cycles: number): bigint {
    return BigInt(Math.floor(cycles / this.frequencyGHz));
  }

  /** Calls `fire` once the monotonic clock reaches `deadline`. Returns a function that cancels it. */
  schedule(deadline: bigint, fire: () => void): () => void {
    const timer = { deadline, fire };
    this.timers.splice(this.timers.findLastIndex((other) => other.deadline <= deadline) + 1, 0, timer);
    this.aim();
    return () => {
      const index = this.timers.indexOf(timer);
      if (index >= 0) this.timers.splice(index, 1);
      this.aim();
    };
  }

  /** Moves time forward, never back, and fires the timers that are due. */
  advanceTo(cycle: number): void {
    this.cycle = Math.max(this.cycle, cycle);
    if (this.cycle >= this.nextTimerCycle) this.fireDue();
  }

  /** Lets time pass on an idle machine. */
  skip(nanoseconds: bigint): void {
    if (nanoseconds > 0n) this.skipped += nanoseconds;
    this.fireDue();
  }

  private fireDue(): void {
    while (this.timers.length > 0 && this.timers[0].deadline <= this.monotonic) this.timers.shift()?.fire();
    this.aim();
  }

  private aim(): void {
    const wait = this.untilNextTimer;
    this.nextTimerCycle =
      wait === undefined ? Infinity : this.cycle + Math.max(1, Math.ceil(Number(wait) * this.frequencyGHz));
  }
}

function duration(unit: bigint): Codec<bigint> {
  return converted(
    struct(16, { seconds: [0, bigInt64], fraction: [8, bigInt64] }),
    ({ seconds, fraction }) => {
      if (seconds < 0n || fraction < 0n || fraction * unit >= SECOND) throw errno('EINVAL');
      return seconds * SECOND + fraction * unit;
    },
    (nanoseconds) => ({ seconds: nanoseconds / SECOND, fraction: (nanoseconds % SECOND) / unit }),
  );
}

/** Both are held as nanoseconds, and an invalid one gives EINVAL. */
export const timespec = duration(1n);
export const timeval = duration(1000n);
