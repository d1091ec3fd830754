/**
 * A timerfd. Expirations are counted from the clock when they are read, so a short interval that
 * nobody reads costs nothing, and does not keep a deadlocked machine alive.
 */
import type { Timebase, TimerSetting } from '../../timebase.js';
import { READABLE } from '../constants.js';
import type { VirtualDevice } from '../inode.js';
import type { Sink } from '../open-file.js';
import { AnonymousFile, COUNT_BYTES } from './anonymous-file.js';

export class TimerFile extends AnonymousFile {
  /** The first expiration that has not been read. */
  private deadline: bigint | undefined;
  private interval = 0n;
  private cancel: (() => void) | undefined;

  constructor(
    device: VirtualDevice,
    flags: number,
    private readonly time: Timebase,
  ) {
    super(device, 'timerfd', flags);
  }

  get setting(): TimerSetting {
    const next = this.after(this.expirations);
    return { interval: this.interval, value: next === undefined ? 0n : next - this.time.now() };
  }

  set({ interval, value }: TimerSetting, absolute: boolean): void {
    this.interval = interval;
    this.aim(value === 0n ? undefined : value + (absolute ? 0n : this.time.now()));
  }

  override poll(): number {
    return this.expirations > 0n ? READABLE : 0;
  }

  protected override tryRead(sink: Sink): number | undefined {
    const { expirations } = this;
    if (!this.deliver(sink, expirations)) return undefined;
    this.aim(this.after(expirations));
    return COUNT_BYTES;
  }

  protected override dispose(): void {
    this.aim(undefined);
  }

  private get expirations(): bigint {
    const late = this.deadline === undefined ? -1n : this.time.now() - this.deadline;
    if (late < 0n) return 0n;
    return this.interval === 0n ? 1n : 1n + late / this.interval;
  }

  /** The deadline once so many expirations are over. */
  private after(expirations: bigint): bigint | undefined {
    if (this.deadline === undefined || (expirations > 0n && this.interval === 0n)) return undefined;
    return this.deadline + expirations * this.interval;
  }

  private aim(deadline: bigint | undefined): void {
    this.cancel?.();
    this.deadline = deadline;
    this.cancel =
      deadline === undefined ? undefined : this.time.schedule(deadline, () => this.readers.wakeAll());
  }
}
