/**
 * A replay that can stop before any step. A step is one core's instruction or visit to the kernel, and *time* counts
 * the steps of all cores in the one order that the replay gives them. The same time is always the same state.
 */
import type { Decoded } from '../../isa/instruction.js';
import { instructionAt, type Block } from '../../memory/code-cache.js';
import type { Schedule } from '../../tools/recorders/recorder.js';
import type { ReplayCore } from '../../tools/recorders/replay/replay-core.js';
import type { Stage } from '../../tools/recorders/replay/stage.js';
import { LastStep } from './last-step.js';
import { Moves, type Move } from './moves.js';
import { Visits, type Visit } from './visits.js';

/** Says what to stop at, by returning something about it. Addresses are the leader's. */
export interface Watcher<Reason> {
  /** It is asked ahead of time, so it must not look at registers or memory. */
  readonly instruction?: (thread: number, op: Decoded) => Reason | undefined;
  readonly access?: (
    thread: number,
    address: number,
    sizeBytes: number,
    isWrite: boolean,
  ) => Reason | undefined;
  /** It is asked once the visit is over. */
  readonly visit?: (visit: Visit) => Reason | undefined;
}

export interface Hit<Reason> {
  /** Just before the step. */
  readonly time: number;
  readonly reason: Reason;
}

export type Output = (stream: 'stdout' | 'stderr', bytes: Uint8Array) => void;

/** A call that changes mappings goes on in visits of these kinds. */
const SEQUELS = ['pause', 'continuation', 'resume'];
const ACCESSES = ['load', 'store', 'atomic'];

export class Player {
  time = 0;
  /** Where history ends, once that has been reached. It may turn out to be a few steps ago. */
  end = Infinity;
  /** The thread whose step is next, or was last. */
  thread = 0;
  /** When the kernel was last entered. */
  private entered = 0;
  private readonly moves: Moves;
  private readonly visits: Visits;
  private readonly lastStep: LastStep;

  constructor(
    private readonly stage: Stage,
    schedule: Schedule,
    /** Gets what the guest writes, the first time only. */
    private readonly output?: Output,
  ) {
    if (!(Symbol.iterator in schedule)) throw new Error('A debugger needs a synchronous schedule');
    this.moves = new Moves(stage.cores, schedule[Symbol.iterator]());
    this.visits = new Visits(stage);
    this.lastStep = new LastStep(stage.recording);
    for (const core of stage.cores) core.checkpoints.length = 0;
  }

  /** How many the leaders have retired. */
  get instructions(): number {
    return this.stage.cores.reduce((sum, { pair }) => sum + pair.leader.retired[0], 0);
  }

  /** Runs until a time, the end, or a hit. It stops before an instruction that is a hit, and after a visit. */
  run<Reason>(until: number, watcher: Watcher<Reason>): Hit<Reason> | undefined {
    while (this.time < Math.min(until, this.end)) {
      const move = this.moves.next();
      const { core, kind, count } = move;
      if (kind === 'commit' || kind === 'limitBuffer') {
        core[kind](count);
        this.moves.made(move, count);
        continue;
      }
      this.thread = this.stage.kernel.threadOn(core.index)?.index ?? this.thread;
      const hit = kind === 'visit' ? this.visit(move, watcher) : this.execute(move, until, watcher);
      if (hit) return hit;
    }
    return undefined;
  }

  save(): () => void {
    const { time, thread, entered } = this;
    const parts = [this.moves.save(), this.visits.save()];
    return () => {
      Object.assign(this, { time, thread, entered });
      for (const restore of parts) restore();
    };
  }

  close(): void {
    this.moves.close();
  }

  private execute<Reason>(
    move: Move,
    until: number,
    { instruction, access }: Watcher<Reason>,
  ): Hit<Reason> | undefined {
    const { core, count, accesses } = move;
    const { thread } = this;
    const [[unit], left, start] = [core.units, this.lastStep.instructionsLeft(core), core.position];
    if (left <= 0) return void (this.end = this.time);

    let reason: Reason | undefined;
    const gate = ({ ops }: Block): number => {
      const index = ops.findIndex((op) => instruction?.(thread, op) !== undefined);
      if (index !== 0) return index < 0 ? Infinity : index;
      // The instruction's turn has not come if the move has no access left for it.
      if (unit.allowance === 0 && ACCESSES.includes(ops[0].instruction.unit)) return 1;
      reason = instruction?.(thread, ops[0]);
      return 0;
    };
    core.gate = instruction && gate;
    unit.stopsAt = access && ((...what) => (reason = access(thread, ...what)) !== undefined);
    unit.allowance = accesses;
    core.execute(Math.min(count, left, until - this.time));
    const isSpent = core.pair.leader.stopped && reason === undefined;
    this.moves.made(move, core.position - start, isSpent ? undefined : unit.allowance);
    this.time += core.position - start;
    return reason === undefined ? undefined : { time: this.time, reason };
  }

  private visit<Reason>(move: Move, watcher: Watcher<Reason>): Hit<Reason> | undefined {
    const { core } = move;
    const { time } = this;
    const op = watcher.instruction && callOf(core);
    const early = op && watcher.instruction?.(this.thread, op);
    if (early !== undefined) return { time, reason: early };
    if (!SEQUELS.includes(core.arrival?.kind ?? '')) this.entered = time;
    if (this.lastStep.isVisitOf(core)) return void (this.end = this.entered);

    const visit = this.visits.make(core);
    for (const { stream, bytes } of this.stage.kernel.output.splice(0))
      if (this.moves.isNew) this.output?.(stream, bytes);
    this.moves.made(move, 1);
    this.time++;
    const reason = watcher.visit?.(visit);
    return reason === undefined ? undefined : { time, reason };
  }
}

/** The `ecall` that a core's visit retires, if it does. */
function callOf({ arrival, pair: { leader } }: ReplayCore): Decoded | undefined {
  return arrival?.kind === 'syscall' ? instructionAt(leader.replica.space, leader.hart.pc) : undefined;
}
