/**
 * Lets a divergence report show the leader as it was at the instruction that diverged, though it has
 * run on since. It keeps a few copies of the leader's registers and the results of its latest loads,
 * and executes from there again. It is a debugging aid, not modelled hardware: only reports read it.
 */
import type { Arena } from '../common/arena.js';
import { powerOfTwoAtLeast } from '../common/bits.js';
import { HART, Hart, type Environment } from '../isa/hart.js';
import type { Decoded } from '../isa/instruction.js';

export const CHECKPOINTS = 4;
const MIN_SPACING = 64;
const RESULT_BYTES = 8;

export interface Flashback {
  /** The instructions that led up to that point, oldest first. */
  readonly history: Decoded[];
  /** The leader's registers there. */
  readonly hart: Hart;
}

export class FlightRecorder {
  /** The length of the ring of results, and where it is in the arena. An instruction's number selects its slot. */
  readonly slots: number;
  readonly offset: number;
  private readonly results: Int32Array;
  /** Instructions between checkpoints. */
  readonly spacing: number;
  /** A ring of copies of the hart, and the instructions retired at each. */
  readonly states: Uint8Array;
  readonly counts: Float64Array;
  /** In element 0, how many checkpoints the running thread has had. It falls back by a lap of the ring at two. */
  readonly taken: Int32Array;
  private readonly scratch: Hart;
  /** The number of the instruction that is being executed again. */
  private replayed = 0;

  constructor(
    private readonly arena: Arena,
    private readonly hart: Hart,
    private readonly retired: Float64Array,
    /** The most that the leader can be ahead, and the most that it runs in one turn. */
    leadInstructions: number,
  ) {
    this.spacing = Math.max(leadInstructions, MIN_SPACING);
    this.slots = powerOfTwoAtLeast(2 * CHECKPOINTS * this.spacing);
    this.results = arena.allocate(Int32Array, 2 * this.slots);
    this.offset = this.results.byteOffset;
    this.states = arena.allocate(Uint8Array, CHECKPOINTS * HART.sizeBytes);
    this.counts = arena.allocate(Float64Array, CHECKPOINTS);
    this.taken = arena.allocate(Int32Array, 1);
    this.scratch = new Hart(arena, this.replayEnvironment());
  }

  /** Keeps the result of the load, atomic or counter read that the leader is retiring. */
  note(low: number, high: number): void {
    const slot = this.retired[0] & (this.slots - 1);
    this.results[2 * slot] = low;
    this.results[2 * slot + 1] = high;
  }

  /** Called between the leader's turns. */
  checkpointIfDue(): void {
    if (this.retired[0] - this.counts[(this.taken[0] - 1) & (CHECKPOINTS - 1)] >= this.spacing)
      this.checkpoint();
  }

  /** Called whenever the kernel has changed the registers. */
  checkpoint(): void {
    const slot = this.taken[0] % CHECKPOINTS;
    this.counts[slot] = this.retired[0];
    this.states.set(this.hart.state, slot * HART.sizeBytes);
    if (++this.taken[0] === 2 * CHECKPOINTS) this.taken[0] = CHECKPOINTS;
  }

  /** Another thread is taking the core. */
  forget(): void {
    this.taken[0] = 0;
  }

  /** The instructions retired at each checkpoint that it holds, oldest first. */
  get checkpointCounts(): number[] {
    return this.heldSlots.map((slot) => this.counts[slot]);
  }

  /** The leader once it had retired `count` instructions. `fetch` decodes its code. */
  rewind(count: number, fetch: (pc: number) => Decoded | undefined): Flashback {
    const hart = this.scratch;
    const history: Decoded[] = [];
    const usable = this.heldSlots.filter((slot) => this.counts[slot] <= count);
    usable.forEach((slot, index) => {
      const end = index + 1 < usable.length ? this.counts[usable[index + 1]] : count;
      hart.state.set(this.states.subarray(slot * HART.sizeBytes, (slot + 1) * HART.sizeBytes));
      for (this.replayed = this.counts[slot]; this.replayed < end; this.replayed++) {
        const op = fetch(hart.pc);
        if (!op) break;
        history.push(op);
        hart.nextPc = op.pc + op.lengthBytes;
        op.execute(hart, op);
        hart.pc = hart.nextPc;
      }
    });
    return { history, hart };
  }

  private get heldSlots(): number[] {
    return Array.from({ length: this.taken[0] }, (_, index) => index % CHECKPOINTS).slice(-CHECKPOINTS);
  }

  private replayEnvironment(): Environment {
    const result = (): number => this.offset + (this.replayed & (this.slots - 1)) * RESULT_BYTES;
    const value = (): bigint => this.arena.data.getBigInt64(result(), true);
    return {
      load: result,
      loadReserved: result,
      update: (_, sizeBytes) => BigInt.asIntN(8 * sizeBytes, value()),
      storeConditional: () => Number(value()),
      readCounter: () => Number(value()),
      store() {},
      fence() {},
      raise() {},
    };
  }
}
