/**
 * One run being recorded. It logs every input, and gives the race recorder its view of the machine.
 *
 * A core's life is a sequence of *steps*, numbered from 1: each is an instruction or a visit to the kernel.
 * A system call is one step. Replay counts alike, so a log may name any point of a run by core and step.
 */
import { log2 } from '../../common/bits.js';
import type { Hart } from '../../isa/hart.js';
import { NO_CORE } from '../../chip/core-queue.js';
import type { Core } from '../../chip/core.js';
import type { Machine, Outcome } from '../../machine/machine.js';
import type { Probe } from '../../machine/hooks/probe.js';
import type { Trap } from '../../os/hardware.js';
import type { ContainerWriter, StreamWriter } from './container/writer.js';
import { Histogram } from './histogram.js';
import { registerDigest, writeMemoryDigests } from './inputs/digests.js';
import { EffectCapture } from './inputs/effect-capture.js';
import { InstructionLogWriter } from './inputs/instruction-log.js';
import { ThreadRegisters } from './inputs/thread-registers.js';
import { VisitWriter, type Effect, type VisitKind } from './inputs/visit.js';
import { STREAMS, replicasOf } from './manifest.js';
import type { Logger, Recorder } from './recorder.js';

export class Session {
  readonly leaders: readonly Core[];
  /** 2 if the followers can be replayed too. */
  readonly replicas: number;
  /** Turns a physical address into the number of its line. */
  readonly lineShift: number;
  readonly logger: Logger;
  readonly probes: readonly Probe[];
  readonly visitsByKind = new Histogram();
  /** The core whose visit is under way. */
  private visitor = NO_CORE;
  /** The cores that the visitor has stopped, once it has begun to change mappings. */
  private paused: number[] | undefined = undefined;
  private sequence = 0;
  /** Each core's completed steps, less its retired instructions. */
  private readonly extraSteps: number[];
  private readonly visits: readonly VisitWriter[];
  private readonly registers: ThreadRegisters;
  private readonly capture: EffectCapture;

  constructor(
    readonly machine: Machine,
    private readonly container: ContainerWriter,
    recorder: Recorder,
  ) {
    const { cpus } = machine.chip;
    this.leaders = cpus.map(({ leader }) => leader);
    this.replicas = replicasOf(machine.settings.mode);
    this.lineShift = log2(machine.chip.config.lineBytes);
    this.extraSteps = cpus.map(() => 0);
    this.visits = cpus.map(({ index }) => new VisitWriter(container.stream(STREAMS.visits(index))));
    this.registers = new ThreadRegisters(this.replicas);
    this.capture = new EffectCapture(machine, this.replicas, (effect) => this.effect(effect));
    this.leaders.forEach((leader) => this.logOutcomes(leader));
    this.watchKernel();
    this.logger = recorder.record(this);
    const exits: Probe = {
      threadExited: ({ thread }) => {
        this.registers.forget(thread);
        this.effect({ kind: 'exit', thread });
      },
    };
    this.probes = [this.capture.probe, exits, ...(this.logger.probes ?? [])];
  }

  /** One of the recorder's own streams. */
  log(name: string): StreamWriter {
    return this.container.stream(STREAMS.log(name));
  }

  /** How many steps a core has completed. The one under way is the next. */
  position(core: number): number {
    return this.leaders[core].retired[0] + this.extraSteps[core];
  }

  /** The step of an instruction, given its number, that the core has begun since its last visit. */
  stepOf(core: number, instruction: number): number {
    return instruction + this.extraSteps[core];
  }

  isVisiting(core: number): boolean {
    return this.visitor === core;
  }

  threadOn(core: number): number | undefined {
    return this.machine.kernel.process.scheduler.threadOn(core)?.index;
  }

  finish(outcome: Outcome): void {
    if (this.visitor !== NO_CORE) this.leaveKernel();
    for (const { index } of this.leaders) this.passThrough(index, 'end');
    this.logger.finish?.();
    // A follower that diverged stopped wherever it was, and took the others with it.
    const complete = this.machine.chip.spaces.slice(0, outcome.kind === 'diverged' ? 1 : this.replicas);
    complete.forEach((space, replica) =>
      writeMemoryDigests(space, this.container.stream(STREAMS.memory(replica))),
    );
  }

  private logOutcomes(leader: Core): void {
    const log = new InstructionLogWriter(this.container.stream(STREAMS.outcomes(leader.index)));
    this.machine.hooks.of(leader).outcome.add((value) => log.at(leader.retired[0] + 1).uint(value));
  }

  private watchKernel(): void {
    const { entering, leaving, beforeCatchUp, afterCatchUp } = this.machine.hooks.kernel;
    entering.add((cpu, trap) => this.begin(cpu.index, kindOf(trap)));
    leaving.add(() => this.leaveKernel());
    // Catching up commits other cores' stores, which must not fall inside a visit.
    let visitor = NO_CORE;
    beforeCatchUp.add(() => {
      visitor = this.paused ? NO_CORE : this.visitor;
      if (visitor !== NO_CORE) this.end();
    });
    afterCatchUp.add(() => {
      if (visitor === NO_CORE) return;
      const running = this.leaders.filter(
        ({ index }) => index !== visitor && this.threadOn(index) !== undefined,
      );
      this.paused = running.map(({ index }) => index);
      for (const core of this.paused) this.passThrough(core, 'pause');
      this.begin(visitor, 'continuation');
    });
  }

  private leaveKernel(): void {
    this.end();
    for (const core of this.paused ?? []) this.passThrough(core, 'resume');
    this.paused = undefined;
  }

  private passThrough(core: number, kind: VisitKind): void {
    this.begin(core, kind);
    this.end();
  }

  private begin(core: number, kind: VisitKind): void {
    const [thread, harts] = [this.threadOn(core), this.hartsOf(core)];
    const ecalls = kind === 'syscall' ? 1 : 0;
    const instructions = this.leaders[core].retired[0] - ecalls;
    const digests = thread === undefined || kind === 'end' ? [] : harts.map(registerDigest);
    if (thread !== undefined) this.registers.save(thread, harts);
    this.extraSteps[core] -= ecalls;
    this.visitor = core;
    this.visitsByKind.add(kind);
    this.visits[core].arrive({ kind, sequence: this.sequence, instructions, digests });
    this.capture.beginVisit();
    if (this.sequence++ === 0) this.capture.describeMappings();
    this.logger.beginVisit?.(core);
  }

  private end(): void {
    const core = this.visitor;
    const thread = this.threadOn(core);
    const patches = thread === undefined ? [] : this.registers.patchesTo(thread, this.hartsOf(core));
    this.effect({ kind: 'leave', thread, patches });
    this.logger.endVisit?.(core);
    this.extraSteps[core]++;
    this.visitor = NO_CORE;
  }

  private effect(effect: Effect): void {
    if (this.visitor === NO_CORE)
      throw new Error(`The kernel had the effect "${effect.kind}" outside a visit`);
    this.visits[this.visitor].effect(effect);
  }

  private hartsOf(core: number): Hart[] {
    return this.machine.chip.cpus[core].harts.slice(0, this.replicas);
  }
}

function kindOf(trap: Trap | undefined): VisitKind {
  if (trap === undefined) return 'wake';
  return trap.kind === 'ecall' ? 'syscall' : trap.kind === 'interrupt' ? 'interrupt' : 'fault';
}
