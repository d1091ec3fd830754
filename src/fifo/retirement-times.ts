/**
 * When one core of a pair retired its instructions, for the other to keep behind. The host runs the
 * two in turns, so simulated time needs this: a follower cannot issue an instruction before its leader
 * retired it, nor a leader reuse an I-FIFO entry before its follower freed it. Only the instructions
 * that took long, and the last of each turn, are noted.
 */
import type { Arena } from '../common/arena.js';
import { powerOfTwoAtLeast } from '../common/bits.js';

/** The ends of the ring, which step by two. */
export const OLDEST = 0;
export const NEXT = 1;

export class RetirementTimes {
  /** A ring of notes: an instruction's number, then its time. */
  readonly notes: Float64Array;
  readonly ends: Int32Array;
  private readonly mask: number;

  /** The reader trails by the FIFO's length at most, and asks at least once in that many instructions. */
  constructor(arena: Arena, fifoEntries: number) {
    this.ends = arena.allocate(Int32Array, 2);
    this.notes = arena.allocate(Float64Array, 2 * powerOfTwoAtLeast(2 * fifoEntries + 4));
    this.mask = this.notes.length - 1;
  }

  /** Notes that instruction number `count`, from 1, retires at `time`. */
  note(count: number, time: number): void {
    const { notes, ends } = this;
    const latest = (ends[NEXT] - 2) & this.mask;
    if (ends[NEXT] !== ends[OLDEST] && notes[latest] >= count) {
      if (notes[latest] === count) notes[latest + 1] = time;
      return;
    }
    notes[ends[NEXT]] = count;
    notes[ends[NEXT] + 1] = time;
    ends[NEXT] = (ends[NEXT] + 2) & this.mask;
  }

  /** The latest time noted for instructions up to `count` and not yet taken, or 0. */
  take(count: number): number {
    const { notes, ends } = this;
    let time = 0;
    while (ends[OLDEST] !== ends[NEXT] && notes[ends[OLDEST]] <= count) {
      time = notes[ends[OLDEST] + 1];
      ends[OLDEST] = (ends[OLDEST] + 2) & this.mask;
    }
    return time;
  }
}
