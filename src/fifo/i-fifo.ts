/**
 * The instruction FIFO (thesis section 4.1): the instructions that a leader has retired and its
 * follower has not. Its capacity bounds how far the leader runs ahead.
 *
 * Between two jumps or branches each address follows from the one before, so the stream is stored
 * as one record for each of those: which instruction it was, and where it went. The few outcomes that
 * a follower cannot compute, those of `sc` and the counter reads, travel in records too. So do the addresses and
 * operands that it checks its own against (`checks.ts`). It never uses them in place of a load.
 */
import type { Arena } from '../common/arena.js';
import { powerOfTwoAtLeast } from '../common/bits.js';
import type { Hart } from '../isa/hart.js';
import { RetirementTimes } from './retirement-times.js';

/**
 * A record is the low half of its instruction's number, then its value as a double, then two operands. It lives
 * in the slot of a ring that the number selects, so the cores' counts of retired instructions are the FIFO's ends.
 */
export const RECORD = { instruction: 0, value: 8, first: 16, second: 24, sizeBytes: 32 } as const;

/** What `peek` gives for an instruction that has no record. It equals no value. */
export const NO_RECORD = -2;

export class IFifo {
  /** When the leader pushed instructions, and when the follower popped them. */
  readonly pushed: RetirementTimes;
  readonly popped: RetirementTimes;
  /** The ring's length, and where it is in the arena. */
  readonly slots: number;
  readonly offset: number;
  readonly values: Float64Array;
  private readonly numbers: Int32Array;

  constructor(
    arena: Arena,
    readonly entries: number,
    /** Each core's count of retired instructions, in element 0. */
    private readonly leaderRetired: Float64Array,
    private readonly followerRetired: Float64Array,
  ) {
    this.slots = powerOfTwoAtLeast(entries);
    this.offset = arena.reserve(this.slots * RECORD.sizeBytes);
    this.values = arena.view(Float64Array, this.offset, (this.slots * RECORD.sizeBytes) / 8);
    this.numbers = arena.view(Int32Array, this.offset, (this.slots * RECORD.sizeBytes) / 4).fill(-1);
    this.pushed = new RetirementTimes(arena, entries);
    this.popped = new RetirementTimes(arena, entries);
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
    const at = this.recordOf(this.leaderRetired[0] | 0);
    this.numbers[(at + RECORD.instruction) >> 2] = this.leaderRetired[0];
    this.values[(at + RECORD.value) >> 3] = value;
  }

  /** The leader's record about the instruction that the follower is retiring. */
  peek(): number {
    const number = this.followerRetired[0] | 0;
    const at = this.recordOf(number);
    const matches = this.size > 0 && this.numbers[(at + RECORD.instruction) >> 2] === number;
    return matches ? this.values[(at + RECORD.value) >> 3] : NO_RECORD;
  }

  /** Sets a 64-bit field in the record of the instruction that the leader is about to retire. */
  send(field: number, low: number, high: number): void {
    const at = (this.recordOf(this.leaderRetired[0] | 0) + field) >> 2;
    this.numbers[at] = low;
    this.numbers[at + 1] = high;
  }

  /** Copies to a register that field for the instruction that the follower is about to retire. */
  receive(field: number, hart: Hart, register: number): void {
    const at = (this.recordOf(this.followerRetired[0] | 0) + field) >> 2;
    hart.setHalves(register, this.numbers[at], this.numbers[at + 1]);
  }

  private recordOf(instruction: number): number {
    return (instruction & (this.slots - 1)) * RECORD.sizeBytes;
  }
}
