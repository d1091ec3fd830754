/**
 * The instruction FIFO (thesis section 4.1): the instructions that a leader has retired and its
 * follower has not. Its capacity bounds how far the leader runs ahead.
 *
 * Between two jumps or branches each address follows from the one before, so the stream is stored
 * as one record for each of those: which instruction it was, and where it went. The few outcomes that
 * a follower cannot compute, those of `sc` and the counter reads, travel in records too. Load values never do.
 */
import type { Arena } from '../common/arena.js';
import { powerOfTwoAtLeast } from '../common/bits.js';
import { RetirementTimes } from './retirement-times.js';

/** A record is the instruction's number in the low half of a word, then its value as a double. */
export const RECORD = { instruction: 0, value: 8, sizeBytes: 16 } as const;

/** What `peek` gives when the oldest record is not about that instruction. It equals no value. */
export const NO_RECORD = -2;

export class IFifo {
  /** When the leader pushed instructions, and when the follower popped them. */
  readonly pushed: RetirementTimes;
  readonly popped: RetirementTimes;
  /** Where the next record is written and read, in bytes from the start of `records`. */
  readonly cursors: Int32Array;
  readonly records: Float64Array;
  private readonly numbers: Int32Array;
  private readonly byteMask: number;

  constructor(
    arena: Arena,
    readonly entries: number,
    /** Each core's count of retired instructions, in element 0. */
    private readonly leaderRetired: Float64Array,
    private readonly followerRetired: Float64Array,
  ) {
    const records = powerOfTwoAtLeast(entries + 1);
    this.cursors = arena.allocate(Int32Array, 2);
    this.records = arena.allocate(Float64Array, 2 * records);
    this.numbers = arena.view(Int32Array, this.records.byteOffset, 4 * records);
    this.byteMask = records * RECORD.sizeBytes - 1;
    this.pushed = new RetirementTimes(entries);
    this.popped = new RetirementTimes(entries);
  }

  /** Instructions in flight. */
  get size(): number {
    return this.leaderRetired[0] - this.followerRetired[0];
  }

  get room(): number {
    return this.entries - this.size;
  }

  /** Adds a record about the instruction that the leader is retiring. */
  push(value: number): void {
    if (this.room <= 0) throw new Error('The I-FIFO overflowed');
    const at = this.cursors[0];
    this.numbers[(at + RECORD.instruction) >> 2] = this.leaderRetired[0];
    this.records[(at + RECORD.value) >> 3] = value;
    this.cursors[0] = (at + RECORD.sizeBytes) & this.byteMask;
  }

  /** The leader's record about the instruction that the follower is retiring. */
  peek(): number {
    const at = this.cursors[1];
    const matches = at !== this.cursors[0] && this.numbers[at >> 2] === (this.followerRetired[0] | 0);
    return matches ? this.records[(at + RECORD.value) >> 3] : NO_RECORD;
  }

  pop(): void {
    this.cursors[1] = (this.cursors[1] + RECORD.sizeBytes) & this.byteMask;
  }
}
