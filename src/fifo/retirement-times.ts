/**
 * When one core of a pair retired its instructions, for the other to keep behind. The host runs the
 * two in turns, so simulated time needs this: a follower cannot issue an instruction before its leader
 * retired it, nor a leader reuse an I-FIFO entry before its follower freed it. Only the instructions
 * that took long, and the last of each turn, are noted.
 */
import { powerOfTwoAtLeast } from '../common/bits.js';

export class RetirementTimes {
  private readonly counts: Float64Array;
  private readonly times: Float64Array;
  private readonly mask: number;
  private oldest = 0;
  private next = 0;

  /** The reader trails by the FIFO's length at most, and asks at least once in that many instructions. */
  constructor(fifoEntries: number) {
    const capacity = powerOfTwoAtLeast(2 * fifoEntries + 4);
    this.counts = new Float64Array(capacity);
    this.times = new Float64Array(capacity);
    this.mask = capacity - 1;
  }

  /** Notes that instruction number `count`, from 1, retires at `time`. */
  note(count: number, time: number): void {
    const latest = (this.next - 1) & this.mask;
    if (this.next !== this.oldest && this.counts[latest] >= count) {
      if (this.counts[latest] === count) this.times[latest] = time;
      return;
    }
    this.counts[this.next] = count;
    this.times[this.next] = time;
    this.next = (this.next + 1) & this.mask;
  }

  /** The latest time noted for instructions up to `count` and not yet taken, or 0. */
  take(count: number): number {
    let time = 0;
    while (this.oldest !== this.next && this.counts[this.oldest] <= count) {
      time = this.times[this.oldest];
      this.oldest = (this.oldest + 1) & this.mask;
    }
    return time;
  }
}
