/** The signal state that belongs to one thread. */
import { UNBLOCKABLE, type SignalInfo } from './numbers.js';

export interface AlternateStack {
  readonly address: number;
  readonly sizeBytes: number;
  /** SS_AUTODISARM: it is put away while a handler runs. */
  readonly disarms: boolean;
}

export class ThreadSignals {
  readonly pending: SignalInfo[] = [];
  alternateStack: AlternateStack | undefined;
  /** Signals that it is waiting to accept with `sigtimedwait`. */
  awaited = 0n;
  /** The mask to put back once a call that borrowed another has returned and its signal is delivered. */
  maskToRestore: bigint | undefined;
  /** A signal has just cut short a call that SA_RESTART restarts. */
  restartable = false;
  private blocked = 0n;

  get mask(): bigint {
    return this.blocked;
  }

  set mask(set: bigint) {
    this.blocked = set & ~UNBLOCKABLE;
  }

  /** Replaces the mask for the rest of the current system call, as `ppoll` and `sigsuspend` do. */
  borrowMask(set: bigint): void {
    this.maskToRestore = this.mask;
    this.mask = set;
  }

  returnMask(): void {
    this.mask = this.maskToRestore ?? this.mask;
    this.maskToRestore = undefined;
  }
}
