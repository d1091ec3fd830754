/**
 * A core, as the routines in this folder see it. They are the common cases of `Chip`, `Pair`,
 * `CacheController` and `Coherence` over again, generated as WebAssembly for one machine's parameters,
 * because a miss or a turn that goes through JavaScript costs ten times as much. They work on the same
 * arrays as those classes, change nothing before they know that a case is theirs, and must match them
 * to the tick: test/engine holds them to that.
 */
import { WAIT, type CoreClock, type WaitCause } from '../../common/core-clock.js';
import { MULTIPLIERS, STEP } from '../../common/random.js';
import { NEXT, OLDEST, type RetirementTimes } from '../../fifo/retirement-times.js';
import { BUFFER_STATUS } from '../../memory/store-buffer.js';
import { Cells, type Cell, type Quantity, type View } from '../translator/cells.js';
import type { Routine } from '../translator/routine.js';
import { f64, i32, i64, repeatWhile, select, when, type Code, type Local } from '../translator/wasm.js';
import type { Chip } from '../../chip/chip.js';
import { STATUS, TURN, type Core } from '../../chip/core.js';

export const ONE = f64.const(1);

export const least = (left: Code, right: Code): Code => select(f64.lt(left, right), left, right);

/**
 * The low half of a whole number below 2^51. The addition leaves it in the low bits of a double, in a
 * fraction of the time that WebAssembly's checked conversions take.
 */
export const lowHalf = (whole: Code): Code => i32.wrap(i64.bitsOf(f64.add(whole, f64.const(1.5 * 2 ** 52))));

/** Replaces a value with what `scramble` makes of it. */
export function scramble(bits: Local): Code {
  const fold = (shift: number): Code => i32.xor(bits.get, i32.shrU(bits.get, i32.const(shift)));
  const [first, second] = MULTIPLIERS.map(i32.const);
  return [bits.set(i32.mul(fold(16), first)), bits.set(i32.mul(fold(15), second)), bits.set(fold(16))];
}

export class CoreCode {
  /** The first core of the replica, which stands for all in whatever is constant. */
  readonly model: Core;
  clock: Quantity;
  retired: Quantity;
  private readonly cores: readonly Core[];

  constructor(
    readonly chip: Chip,
    /** 0 for a leader, 1 for a follower. */
    readonly rank: number,
    readonly routine: Routine,
    /** The number of its pair. */
    readonly index: Code,
    private readonly clockOf = (core: Core): CoreClock | undefined => core.clock,
  ) {
    this.cores = chip.cpus.map(({ cores }) => cores[rank]);
    this.model = this.cores[0];
    this.clock = this.cells((core) => clockOf(core)?.cell);
    this.retired = this.cells(({ retired }) => retired);
  }

  /** Another core, in the same routine. */
  other(rank: number, index: Code): CoreCode {
    return new CoreCode(this.chip, rank, this.routine, index);
  }

  /** This core, with time charged to its store buffer's clock. */
  posted(): CoreCode {
    return new CoreCode(
      this.chip,
      this.rank,
      this.routine,
      this.index,
      ({ buffering }) => buffering?.buffer.clock,
    );
  }

  /**
   * The code that `write` gives, with the clock and the count of retired instructions in locals meanwhile.
   * The host's compiler would load them again after every store. That code must not call or branch out.
   */
  holdingCounters(write: () => Code): Code {
    const homes = [this.clock, this.retired];
    const locals = homes.map(() => this.routine.double());
    [this.clock, this.retired] = locals.map((local) => ({
      get: local.get,
      set: (value) => local.set(value),
      add: (amount) => local.set(f64.add(local.get, amount)),
    }));
    const code = write();
    [this.clock, this.retired] = homes;
    return [
      homes.map((home, n) => locals[n].set(home.get)),
      code,
      homes.map((home, n) => home.set(locals[n].get)),
    ];
  }

  bufferStatus(field: keyof typeof BUFFER_STATUS): Cell {
    return this.cells(({ buffering }) => buffering?.buffer.status).at(BUFFER_STATUS[field]);
  }

  /** This core's instance of an array. */
  cells(select: (core: Core) => View | undefined): Cells {
    return Cells.oneOf(
      this.cores.flatMap((core) => select(core) ?? []),
      this.index,
    );
  }

  turn(field: keyof typeof TURN): Cell {
    return this.cells(({ turn }) => turn).at(TURN[field]);
  }

  status(field: keyof typeof STATUS): Cell {
    return this.cells(({ status }) => status).at(STATUS[field]);
  }

  wait(ticks: Code, cause: WaitCause): Code {
    const amount = this.routine.double();
    const waited = this.cells((core) => this.clockOf(core)?.waited).at(cause);
    return [amount.set(ticks), this.clock.add(amount.get), waited.add(amount.get)];
  }

  waitUntil(time: Code, cause: WaitCause): Code {
    return when(f64.gt(time, this.clock.get), this.wait(f64.sub(time, this.clock.get), cause));
  }

  /** Sets `result` as the replica's `Random.below` would. */
  randomBelow(result: Local, bound: Code): Code {
    const state = new Cells(this.model.replica.random.state);
    const product = i64.mul(i64.extendU(i32.shrU(result.get, i32.const(2))), i64.extendU(bound));
    return [
      state.set(result.tee(i32.add(state.get, i32.const(STEP)))),
      scramble(result),
      result.set(i32.wrap(i64.shrU(product, i64.const(30)))),
    ];
  }

  /** `Core.keepInStep`, for the next instruction or for the last. */
  keepInStep(instruction: 'next' | 'last'): Code {
    const { iFifo, isLeader } = this.model;
    if (!iFifo) return [];
    const { notes, ends, advanced } = this.ring(isLeader ? 'popped' : 'pushed');
    const [count, time, oldest] = [this.routine.double(), this.routine.double(), this.routine.int()];
    const distance = (instruction === 'next' ? 1 : 0) - (isLeader ? iFifo.entries : 0);
    const isDue = i32.and(i32.ne(oldest.get, ends.at(NEXT).get), f64.le(notes.at(oldest.get).get, count.get));
    return [
      [count.set(f64.add(this.retired.get, f64.const(distance))), oldest.set(ends.at(OLDEST).get)],
      when(isDue, [
        repeatWhile(isDue, time.set(notes.at(oldest.get, 1).get), oldest.set(advanced(oldest.get, 2))),
        ends.at(OLDEST).set(oldest.get),
        this.waitUntil(time.get, isLeader ? WAIT.iFifoFull : WAIT.iFifoEmpty),
      ]),
    ];
  }

  /** `Core.noteTime`. */
  noteTime(instruction: 'next' | 'last'): Code {
    if (!this.model.iFifo) return [];
    const { notes, ends, advanced } = this.ring(this.model.isLeader ? 'pushed' : 'popped');
    const [count, next] = [this.routine.double(), this.routine.int()];
    const latest = advanced(next.get, -2);
    return [
      count.set(instruction === 'next' ? f64.add(this.retired.get, ONE) : this.retired.get),
      when(
        i32.and(
          i32.ne(next.tee(ends.at(NEXT).get), ends.at(OLDEST).get),
          f64.ge(notes.at(latest).get, count.get),
        ),
        when(f64.eq(notes.at(latest).get, count.get), notes.at(latest, 1).set(this.clock.get)),
        [
          notes.at(next.get).set(count.get),
          notes.at(next.get, 1).set(this.clock.get),
          ends.at(NEXT).set(advanced(next.get, 2)),
        ],
      ),
    ];
  }

  private ring(name: 'pushed' | 'popped'): {
    notes: Cells;
    ends: Cells;
    advanced: (end: Code, by: number) => Code;
  } {
    const times = ({ iFifo }: Core): RetirementTimes | undefined => iFifo?.[name];
    const notes = this.cells((core) => times(core)?.notes);
    return {
      notes,
      ends: this.cells((core) => times(core)?.ends),
      advanced: (end, by) => i32.and(i32.add(end, i32.const(by)), i32.const(notes.length - 1)),
    };
  }
}
