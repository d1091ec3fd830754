/**
 * One core pair in a replay. A schedule moves it through its steps, which are numbered as `Session` numbers
 * them. When the follower is replayed too, it does in its own memory whatever its leader has just done.
 */
import { hex } from '../../../common/text.js';
import { Divergence } from '../../../follower/divergence.js';
import { TURN, type Core } from '../../../chip/core.js';
import { interpret } from '../../../engine/interpreter.js';
import type { Pair } from '../../../chip/pair.js';
import type { Block } from '../../../memory/code-cache.js';
import { InstructionLogReader } from '../inputs/instruction-log.js';
import { VisitReader, type Arrival } from '../inputs/visit.js';
import { STREAMS, replicasOf } from '../manifest.js';
import type { Mismatch } from './mismatch.js';
import { ReplayUnit } from './replay-unit.js';
import type { Stage } from './stage.js';

/** What a schedule can ask of a core. Each is the method of that name. */
export type Request = 'limitBuffer' | 'commit' | 'runTo' | 'runAccesses' | 'execute' | 'visit';

export class ReplayCore {
  readonly index: number;
  /** The leader, and the follower if it is replayed. */
  readonly cores: readonly Core[];
  readonly units: readonly ReplayUnit[];
  /** Its next visit. Undefined once it has had its last. */
  arrival: Arrival | undefined;
  /** Instruction counts at which the leader's flight recorder must take a checkpoint, earliest first. */
  readonly checkpoints: number[] = [];
  /** While it is set, it is told of each request, and nothing is done. */
  defer: ((request: Request, count: number) => void) | undefined = undefined;
  /** For a debugger: how many of a block's instructions the leader may execute. 0 stops it. */
  gate: ((block: Block) => number) | undefined = undefined;
  private readonly leader: Core;
  private readonly visits: VisitReader;
  /** The follower may have stopped short of its leader when the run ended. */
  private readonly followerInstructions: number;
  private extraSteps = 0;

  constructor(
    private readonly stage: Stage,
    readonly pair: Pair,
  ) {
    const { container, header, trailer } = stage.recording;
    const index = (this.index = pair.index);
    const ends = trailer.cores[index];
    this.leader = pair.leader;
    this.cores = pair.cores.slice(0, stage.replicas);
    this.followerInstructions = ends.at(1)?.instructions ?? 0;
    this.units = this.cores.map((core, replica) => {
      const outcomes = new InstructionLogReader(container.stream(STREAMS.outcomes(index)), (log) =>
        log.uint(),
      );
      const mismatch = (what: string): Mismatch => stage.mismatch(what, core);
      const unit = new ReplayUnit(core, outcomes, ends[replica].uncommittedFrom ?? Infinity, mismatch);
      return (core.hart.environment = unit);
    });
    this.visits = new VisitReader(container.stream(STREAMS.visits(index)), replicasOf(header.mode));
    this.arrival = this.nextArrival();
  }

  /** How many steps it has completed. */
  get position(): number {
    return this.leader.retired[0] + this.extraSteps;
  }

  get finished(): boolean {
    return this.arrival === undefined;
  }

  /** How many instructions lie before its next visit. */
  get untilVisit(): number {
    return (this.arrival?.instructions ?? 0) - (this.arrival ? this.leader.retired[0] : 0);
  }

  /** Whether it has a next step that is an instruction, or a visit whose turn has come. */
  get mayStep(): boolean {
    return this.untilVisit > 0 || this.arrival?.sequence === this.stage.kernel.nextSequence;
  }

  /** How many stores are in its buffer. */
  get buffered(): number {
    return this.units[0].buffer.size;
  }

  /** From now on, stores beyond this many commit at once, oldest first. It starts at 0. */
  limitBuffer(stores: number): void {
    if (this.defer) return this.defer('limitBuffer', stores);
    for (const unit of this.units) {
      unit.bufferLimit = stores;
      unit.drainTo(stores);
    }
  }

  /** Commits its oldest buffered stores. Fences, atomics and visits commit all of them. */
  commit(count: number): void {
    if (this.defer) return this.defer('commit', count);
    const { stores } = this.units[0].buffer;
    if (count > stores.length) throw this.mismatch('the log commits a store that it does not have');
    // A follower that has stopped has fewer.
    const kept = stores.at(count)?.instruction ?? Infinity;
    for (const unit of this.units)
      unit.drainTo(unit.buffer.stores.filter(({ instruction }) => instruction >= kept).length);
  }

  /** Takes steps, visits included, until it has completed `position`. */
  runTo(position: number): void {
    if (this.defer) return this.defer('runTo', position);
    while (this.position < position) {
      if (this.untilVisit > 0) this.execute(position - this.position);
      else this.visit();
    }
  }

  /** Executes this many loads, stores, AMOs and successful `sc`s, and then stops before the next, or a fence or visit. */
  runAccesses(count: number): void {
    if (this.defer) return this.defer('runAccesses', count);
    const [unit] = this.units;
    unit.allowance = count;
    this.execute(Infinity);
    // A run may end in the middle of an instruction, after its access.
    if (unit.allowance > 0 && this.arrival?.kind !== 'end')
      throw this.mismatch('it reaches the kernel before it has made the accesses that the log counts');
    unit.allowance = Infinity;
  }

  /** Executes up to `instructions`, but not past its next visit. */
  execute(instructions: number): void {
    if (this.defer) return this.defer('execute', instructions);
    const { leader, checkpoints } = this;
    const follower = this.cores.at(1);
    const end = leader.retired[0] + Math.min(instructions, this.untilVisit);
    leader.stopped = false;
    while (leader.retired[0] < end && !leader.stopped) {
      if (checkpoints.length > 0) this.checkpointIfDue();
      this.runBlock(leader, checkpoints.length > 0 ? Math.min(end, checkpoints[0]) : end);
      if (follower) this.follow(follower);
    }
  }

  /** Executes whatever lies before its next visit, and then that. */
  visit(): void {
    if (this.defer) return this.defer('visit', 0);
    const { arrival, stage } = this;
    if (!arrival) throw this.mismatch('the log goes on after its end');
    this.execute(Infinity);
    if (arrival.sequence !== stage.kernel.nextSequence)
      throw this.mismatch('it enters the kernel out of turn');
    for (const unit of this.units) unit.drainTo(0);
    if (arrival.kind === 'syscall' || arrival.kind === 'end') this.checkpointIfDue();
    stage.kernel.perform(this, arrival, this.visits);
    if (arrival.kind !== 'syscall') this.extraSteps++;
    this.arrival = arrival.kind === 'end' ? undefined : this.nextArrival();
  }

  /** Returns a function that brings it back to this step, once memory is back. */
  save(): () => void {
    const { arrival, extraSteps } = this;
    const parts = [this.visits.save(), ...this.units.map((unit) => unit.save())];
    const saved = this.cores.map(({ hart, retired }) => ({ state: hart.state.slice(), count: retired[0] }));
    return () => {
      this.arrival = arrival;
      this.extraSteps = extraSteps;
      for (const restore of parts) restore();
      this.cores.forEach(({ hart, retired }, replica) => {
        hart.state.set(saved[replica].state);
        retired[0] = saved[replica].count;
      });
    };
  }

  mismatch(what: string): Mismatch {
    return this.stage.mismatch(what, this.leader);
  }

  private nextArrival(): Arrival {
    const { recording, kernel } = this.stage;
    const arrival = this.visits.arrival();
    const ahead = arrival.instructions - this.leader.retired[0];
    const isReachable = ahead === 0 || (ahead > 0 && kernel.threadOn(this.index) !== undefined);
    if (isReachable && arrival.instructions <= recording.trailer.cores[this.index][0].instructions)
      return arrival;
    throw recording.damaged(`core ${this.index} has a visit that it cannot reach`);
  }

  private follow(follower: Core): void {
    const end = Math.min(this.leader.retired[0], this.followerInstructions);
    try {
      while (follower.retired[0] < end) this.runBlock(follower, end);
    } catch (error) {
      throw error instanceof Divergence ? this.stage.mismatch('it diverges too soon', follower) : error;
    }
  }

  private runBlock(core: Core, retireLimit: number): void {
    const block = core.replica.code.fetch(core.hart.pc);
    if (!block) throw this.stage.mismatch(`it cannot fetch from ${hex(core.hart.exactPc)}`, core);
    const allowed = this.gate && core.isLeader ? this.gate(block) : Infinity;
    if (allowed === 0) core.stopped = true;
    core.turn[TURN.retireLimit] = Math.min(retireLimit, core.retired[0] + allowed);
    interpret(core, block, 0);
  }

  private checkpointIfDue(): void {
    const { leader, checkpoints } = this;
    for (; checkpoints[0] <= leader.retired[0]; checkpoints.shift()) leader.flight?.checkpoint();
  }
}
