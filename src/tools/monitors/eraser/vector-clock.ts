/** For each thread, the latest of its epochs that is known to have happened before. */
import { powerOfTwoAtLeast } from '../../../common/bits.js';

const FIRST_THREADS = 8;

export class VectorClock {
  private epochs = new Int32Array(FIRST_THREADS);

  get(thread: number): number {
    return thread < this.epochs.length ? this.epochs[thread] : 0;
  }

  set(thread: number, epoch: number): void {
    this.reserve(thread + 1);
    this.epochs[thread] = epoch;
  }

  join({ epochs: theirs }: VectorClock): void {
    this.reserve(theirs.length);
    const { epochs } = this;
    for (let thread = 0; thread < theirs.length; thread++)
      if (theirs[thread] > epochs[thread]) epochs[thread] = theirs[thread];
  }

  /** A clock is as long as there have been threads, so one that is no longer needed gives its room back. */
  clear(): void {
    this.epochs = new Int32Array(0);
  }

  private reserve(threads: number): void {
    if (threads <= this.epochs.length) return;
    const larger = new Int32Array(powerOfTwoAtLeast(threads));
    larger.set(this.epochs);
    this.epochs = larger;
  }
}
