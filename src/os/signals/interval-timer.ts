/**
 * A timer that sends a signal, once or periodically: `setitimer` and `timer_create` both make one.
 * As on Linux, it rests from each expiry until its signal is taken. So one that nobody listens to
 * costs nothing, and does not keep a deadlocked machine alive.
 */
import type { Thread } from '../thread.js';
import type { Timebase, TimerSetting } from '../timebase.js';
import type { SignalInfo } from './numbers.js';
import type { Signals } from './signals.js';

export interface Notification {
  readonly info: SignalInfo;
  /** Without one, the signal goes to the process. */
  readonly target?: Thread;
}

const MAX_OVERRUNS = 2 ** 31 - 1;

export class IntervalTimer {
  /** Expiries that the latest signal stood for, besides its own. */
  overruns = 0;
  private interval = 0n;
  private deadline: bigint | undefined = undefined;
  /** Unset while it is disarmed or resting. */
  private cancel: (() => void) | undefined = undefined;

  constructor(
    private readonly time: Timebase,
    private readonly signals: Signals,
    readonly notification: Notification | undefined,
  ) {}

  get setting(): TimerSetting {
    const { interval, deadline } = this;
    if (deadline === undefined) return { interval, value: 0n };
    const left = deadline - this.time.now();
    return { interval, value: left > 0n ? left : interval > 0n ? interval + (left % interval) : 1n };
  }

  set({ interval, value }: TimerSetting, absolute = false): void {
    this.interval = value === 0n ? 0n : interval;
    this.overruns = 0;
    this.aim(value === 0n ? undefined : value + (absolute ? 0n : this.time.now()));
  }

  /** Ends the rest, if it is resting and its signal is no longer pending. */
  resume(): void {
    const { interval, deadline } = this;
    if (deadline === undefined || this.cancel || this.isPending) return;
    const missed = (this.time.now() - deadline) / interval;
    this.overruns = Math.min(Number(missed), MAX_OVERRUNS);
    this.aim(deadline + (missed + 1n) * interval);
  }

  private get isPending(): boolean {
    const { notification } = this;
    return notification !== undefined && this.signals.isPending(notification.info, notification.target);
  }

  private aim(deadline: bigint | undefined): void {
    this.cancel?.();
    this.deadline = deadline;
    this.cancel = deadline === undefined ? undefined : this.time.schedule(deadline, () => this.expire());
  }

  private expire(): void {
    const { notification } = this;
    this.cancel = undefined;
    if (this.interval === 0n) this.deadline = undefined;
    if (notification && !this.isPending)
      this.signals.send(notification.info, notification.target, this.time.user?.());
  }
}
