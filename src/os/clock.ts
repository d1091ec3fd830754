/**
 * Simulated time, and the timers that wait for it. Time follows the cores' cycles. When the whole
 * machine is idle it skips ahead instead, so a long sleep costs neither cycles nor precision.
 */
import type { Random } from '../common/random.js';
import { TimerQueue } from './timer-queue.js';

/** Times are in nanoseconds. */
export const SECOND = 1_000_000_000n;
/** The unit of `times` and of /proc/stat. */
export const TICKS_PER_SECOND = 100n;
/** Runs start at a seeded moment of the day that begins here, 2026-01-01 UTC. */
const FIRST_DAY_SECONDS = 1_767_225_600;
const DAY_SECONDS = 24 * 60 * 60;

export class Clock {
  /** The latest cycle at which the kernel ran. */
  cycle = 0;
  /** The cycle at which the next timer is due. */
  nextTimerCycle = Infinity;
  /** The real-time clock minus the monotonic clock. */
  readonly epoch: bigint;
  private skipped = 0n;
  private readonly timers = new TimerQueue(() => this.aim());
  /** Their deadlines leave skipped time out. */
  private readonly runningTimers = new TimerQueue(() => this.aim());

  constructor(
    private readonly frequencyGHz: number,
    random: Random,
  ) {
    this.epoch = BigInt(FIRST_DAY_SECONDS + random.below(DAY_SECONDS)) * SECOND;
  }

  /** Nanoseconds since the run began. */
  get monotonic(): bigint {
    return this.timeAt(this.cycle);
  }

  /** Nanoseconds since 1970. */
  get realtime(): bigint {
    return this.epoch + this.monotonic;
  }

  /** Nanoseconds to the next timer that idling would reach, if there is one. */
  get untilNextTimer(): bigint | undefined {
    const { next } = this.timers;
    return next === undefined ? undefined : next - this.monotonic;
  }

  timeAt(cycle: number): bigint {
    return this.skipped + this.nanoseconds(cycle);
  }

  nanoseconds(cycles: number): bigint {
    return BigInt(Math.floor(cycles / this.frequencyGHz));
  }

  /** Calls `fire` once the monotonic clock reaches `deadline`. Returns a function that cancels it. */
  schedule(deadline: bigint, fire: () => void): () => void {
    return this.timers.add(deadline, fire);
  }

  /** The same, after the machine has run for more than this long. Time spent idle does not count. */
  afterRunning(nanoseconds: bigint, fire: () => void): () => void {
    return this.runningTimers.add(
      this.nanoseconds(this.cycle) + (nanoseconds > 0n ? nanoseconds : 0n) + 1n,
      fire,
    );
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
    this.timers.fireDue(this.monotonic);
    this.runningTimers.fireDue(this.nanoseconds(this.cycle));
  }

  private aim(): void {
    const cycleOf = (deadline: bigint | undefined, now: bigint): number =>
      deadline === undefined
        ? Infinity
        : this.cycle + Math.max(1, Math.ceil(Number(deadline - now) * this.frequencyGHz));
    this.nextTimerCycle = Math.min(
      cycleOf(this.timers.next, this.monotonic),
      cycleOf(this.runningTimers.next, this.nanoseconds(this.cycle)),
    );
  }
}
