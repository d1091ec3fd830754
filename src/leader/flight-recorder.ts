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
  readonly state: Uint8Array;
}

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
  private readonly spacing: number;
  /** Oldest first. Only the last `valid` belong to the running thread. */
  private readonly checkpoints: Checkpoint[];
  private valid = 0;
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
    this.checkpoints = Array.from({ length: CHECKPOINTS }, () => {
      return { retired: 0, pc: 0, state: new Uint8Array(HART.sizeBytes) };
    });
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
    if (this.retired[0] - this.checkpoints[CHECKPOINTS - 1].retired >= this.spacing) this.checkpoint();
  }

  /** Called whenever the kernel has changed the registers. */
  checkpoint(): void {
    const reused = this.checkpoints[0];
    for (let i = 1; i < CHECKPOINTS; i++) this.checkpoints[i - 1] = this.checkpoints[i];
    this.checkpoints[CHECKPOINTS - 1] = reused;
    reused.retired = this.retired[0];
    reused.pc = this.hart.pc;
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
    usable.forEach(({ retired, pc, state }, index) => {
      hart.state.set(state);
      hart.pc = pc;
      for (let done = retired; done < (usable[index + 1]?.retired ?? count); done++) {
        const op = fetch(hart.pc);
        if (!op) break;
        history.push(op);
        this.replayed = done;
        hart.nextPc = op.pc + op.lengthBytes;
        op.execute(hart, op);
        hart.pc = hart.nextPc;
      }
    });
    return { history, hart };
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
      raise() {},
    };
  }
}
