/**
 * Lets a divergence report show the leader as it was at the instruction that diverged, though it has
 * run on since. It keeps a few copies of the leader's registers and the results of its latest loads,
 * and executes from there again. It is a debugging aid, not modelled hardware: only reports read it.
 */
import type { Arena } from '../common/arena.js';
import { powerOfTwoAtLeast } from '../common/bits.js';
import { HART, Hart, type Environment } from '../isa/hart.js';
import type { Decoded } from '../isa/instruction.js';

const CHECKPOINTS = 4;
const MIN_SPACING = 64;
const RESULT_BYTES = 8;

interface Checkpoint {
  retired: number;
  pc: number;
  cursor: number;
  readonly state: Uint8Array;
}

export interface Flashback {
  /** The instructions that led up to that point, oldest first. */
  readonly history: Decoded[];
  /** The leader's registers there. */
  readonly hart: Hart;
}

export class FlightRecorder {
  /** A ring of the results of loads, atomics and counter reads. */
  readonly results: Int32Array;
  /** Where the next result goes, in bytes from the start of the ring. */
  readonly cursor: Int32Array;
  private readonly byteMask: number;
  private readonly spacing: number;
  /** Oldest first. Only the last `valid` belong to the running thread. */
  private readonly checkpoints: Checkpoint[];
  private valid = 0;
  private readonly scratch: Hart;
  private replayCursor = 0;

  constructor(
    private readonly arena: Arena,
    private readonly hart: Hart,
    private readonly retired: Float64Array,
    /** The most that the leader can be ahead, and the most that it runs in one turn. */
    leadInstructions: number,
  ) {
    this.spacing = Math.max(leadInstructions, MIN_SPACING);
    const capacity = powerOfTwoAtLeast(2 * CHECKPOINTS * this.spacing);
    this.cursor = arena.allocate(Int32Array, 1);
    this.results = arena.allocate(Int32Array, 2 * capacity);
    this.byteMask = capacity * RESULT_BYTES - 1;
    this.checkpoints = Array.from({ length: CHECKPOINTS }, () => {
      return { retired: 0, pc: 0, cursor: 0, state: new Uint8Array(HART.sizeBytes) };
    });
    this.scratch = new Hart(arena, this.replayEnvironment());
  }

  note(low: number, high: number): void {
    const at = this.cursor[0];
    this.results[at >> 2] = low;
    this.results[(at >> 2) + 1] = high;
    this.cursor[0] = (at + RESULT_BYTES) & this.byteMask;
  }

  /** Called between the leader's turns. */
  checkpointIfDue(): void {
    if (this.retired[0] - this.checkpoints[CHECKPOINTS - 1].retired >= this.spacing) this.checkpoint();
  }

  /** Called whenever the kernel has changed the registers. */
  checkpoint(): void {
    const reused = this.checkpoints[0];
    for (let i = 1; i < CHECKPOINTS; i++) this.checkpoints[i - 1] = this.checkpoints[i];
    this.checkpoints[CHECKPOINTS - 1] = reused;
    reused.retired = this.retired[0];
    reused.pc = this.hart.pc;
    reused.cursor = this.cursor[0];
    reused.state.set(this.hart.state);
    this.valid = Math.min(this.valid + 1, CHECKPOINTS);
  }

  /** Another thread is taking the core. */
  forget(): void {
    this.valid = 0;
  }

  /** The leader once it had retired `count` instructions. `fetch` decodes its code. */
  rewind(count: number, fetch: (pc: number) => Decoded | undefined): Flashback {
    const hart = this.scratch;
    const history: Decoded[] = [];
    const usable = this.checkpoints.slice(CHECKPOINTS - this.valid).filter(({ retired }) => retired <= count);
    usable.forEach(({ retired, pc, cursor, state }, index) => {
      hart.state.set(state);
      hart.pc = pc;
      this.replayCursor = cursor;
      for (let done = retired; done < (usable[index + 1]?.retired ?? count); done++) {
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

  private replayEnvironment(): Environment {
    const next = (): number => {
      const location = this.results.byteOffset + this.replayCursor;
      this.replayCursor = (this.replayCursor + RESULT_BYTES) & this.byteMask;
      return location;
    };
    const nextValue = (): bigint => this.arena.data.getBigInt64(next(), true);
    return {
      load: next,
      loadReserved: next,
      update: (_, sizeBytes) => BigInt.asIntN(8 * sizeBytes, nextValue()),
      storeConditional: () => Number(nextValue()),
      readCounter: () => Number(nextValue()),
      store() {},
      raise() {},
    };
  }
}
