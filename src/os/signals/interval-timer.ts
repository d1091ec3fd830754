/** A timer that sends a signal, once or periodically: `setitimer` and `timer_create` both make one. */
import type { Clock } from '../clock.js';

export interface TimerSetting {
  /** Nanoseconds between expiries; 0 for one only. */
  readonly interval: bigint;
  /** Nanoseconds to the next; 0 when disarmed. */
  readonly value: bigint;
}

export class IntervalTimer {
  /** Expiries that the latest signal stands for, besides its own. */
  overruns = 0;
  private interval = 0n;
  private deadline: bigint | undefined = undefined;
  private cancel: (() => void) | undefined = undefined;

  constructor(
    private readonly clock: Clock,
    /** Sends the signal. Returns false if the last one is still pending. */
    private readonly notify: () => boolean,
    /** Whether absolute settings are on the real-time clock. */
    readonly realtime = false,
  ) {}

  get setting(): TimerSetting {
    const remaining = this.deadline === undefined ? 0n : this.deadline - this.clock.monotonic;
    return { interval: this.interval, value: this.deadline !== undefined && remaining < 1n ? 1n : remaining };
  }

  /** `deadline` is on the monotonic clock; undefined disarms. */
  arm(deadline: bigint | undefined, interval: bigint): void {
    this.cancel?.();
    this.deadline = deadline;
    this.interval = interval;
    this.cancel =
      deadline === undefined ? undefined : this.clock.schedule(deadline, () => this.expire(deadline));
  }

  private expire(deadline: bigint): void {
    const { interval } = this;
    const missed = interval > 0n ? (this.clock.monotonic - deadline) / interval : 0n;
    this.arm(interval > 0n ? deadline + (missed + 1n) * interval : undefined, interval);
    this.overruns = Math.min(Number(missed) + (this.notify() ? 0 : this.overruns + 1), 2 ** 31 - 1);
  }
}
