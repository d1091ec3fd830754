/**
 * A live run as GDB's target. Ending a core's turn early would change the races, so the run is never paused. Instead it
 * stops *within* a turn, between two of a leader's instructions, by not returning until GDB resumes it.
 */
import type { Core } from '../../chip/core.js';
import type { Probe, RetireEvent } from '../../machine/hooks/probe.js';
import type { Machine } from '../../machine/machine.js';
import { registersIn, registersOf, type Registers } from '../../machine/registers.js';
import type { Report } from '../../machine/report/report.js';
import { reconstruct } from '../../machine/report/scene.js';
import { instructionAt } from '../../memory/code-cache.js';
import { SIGNALS } from '../../os/signals/numbers.js';
import { accessOf } from '../access.js';
import { signalBeingHandled } from '../timeline/visits.js';
import { stopAtEnding, type Describe, type Resumption, type Stop, type Target } from './target.js';

/** A probe for a run that has yet to be made, which passes events on once there is a target. */
export function probeFor(target: () => LiveTarget): Probe {
  return {
    retire: (event) => event.replica === 'leader' && target().retired(event),
    kernelAccess: ({ replica, thread, address, sizeBytes, isWrite }) =>
      replica === 'leader' && target().copied(thread, address, sizeBytes, isWrite),
  };
}

export class LiveTarget implements Target {
  stop: Stop = { thread: 0 };
  /** Undefined while the run is stopped. */
  private running: { readonly how: Resumption; readonly stopped: (stop: Stop) => void } | undefined =
    undefined;
  private isFree = false;
  private isInterrupted = false;
  private report: Report | undefined = undefined;
  /** By replica, the stopped thread's registers where they are not those of its harts. */
  private shown: Registers[] = [];
  /** By thread, the instruction that it was last seen to be about to run. */
  private readonly arrived = new Map<number, number>();

  constructor(
    readonly machine: Machine,
    private readonly describe: Describe,
    /** Waits for the next news from GDB, and deals with it. */
    private readonly attend: () => void,
  ) {
    for (const { leader } of machine.chip.cpus) leader.beforeBlock.push(() => this.beginBlock(leader));
  }

  get threads(): number[] {
    return [
      ...new Set([...this.machine.kernel.process.threads.values()].map(({ index }) => index)).add(
        this.stop.thread,
      ),
    ];
  }

  get instructions(): number {
    return this.machine.chip.cpus.reduce((sum, { leader }) => sum + leader.retired[0], 0);
  }

  registers(thread: number, replica: number): Registers | undefined {
    const shown = thread === this.stop.thread ? this.shown.at(replica) : undefined;
    return shown ?? registersOf(this.machine, thread, replica);
  }

  read(_thread: number, replica: number, address: number, length: number): Uint8Array | undefined {
    return this.machine.chip.spaces[replica].peek(address, length);
  }

  why(): string[] {
    return this.report ? this.describe(this.report, true) : ['The run has not ended.'];
  }

  interrupt(): void {
    this.isInterrupted = true;
  }

  resume(how: Resumption, stopped: (stop: Stop) => void): void {
    this.running = { how, stopped };
  }

  /** Lets the run go on, and never stop again. */
  release(): void {
    this.isFree = true;
  }

  /** The next GDB finds the run stopped. */
  abandon(): void {
    this.running = undefined;
  }

  /** Stops at any alarm or crash, and then tells GDB that the program is gone. */
  finish(report: Report): void {
    const { outcome, chip } = this.machine;
    const stop = stopAtEnding((this.report = report), this.describe);
    const scene = outcome?.kind === 'diverged' ? reconstruct(this.machine, outcome.divergence) : undefined;
    const harts = scene
      ? [scene.harts.leader, scene.harts.follower]
      : outcome?.kind === 'signalled'
        ? chip.cpus[outcome.pair].harts
        : [];
    if (stop)
      this.halt(
        stop,
        harts.map(({ state }) => registersIn(state)),
      );
    if (!this.isFree) this.running?.stopped({ thread: 0, exitCode: report.exitCode });
  }

  retired({ thread, core, op }: RetireEvent): void {
    const { unit, name } = op.instruction;
    const { leader } = this.machine.chip.cpus[core];
    if (name === 'ecall') this.arrived.delete(thread);
    else
      this.arrive(
        leader,
        thread,
        unit === 'jump' || unit === 'branch' ? leader.hart.nextPc : op.pc + op.lengthBytes,
      );
  }

  copied(thread: number, address: number, sizeBytes: number, isWrite: boolean): void {
    const { traps, alone = thread } = this.running?.how ?? {};
    const reason = traps?.watching(address, sizeBytes, isWrite);
    if (reason && alone === thread) this.halt({ thread, reason }, []);
  }

  /** Only a thread that comes from the kernel has not been seen to arrive here. */
  private beginBlock(leader: Core): void {
    const { hart, index, replica } = leader;
    const thread = this.machine.kernel.process.scheduler.threadOn(index)?.index ?? 0;
    if (this.arrived.get(thread) === hart.pc) return;
    const signal = signalBeingHandled(replica.space, registersIn(hart.state));
    this.arrive(leader, thread, hart.pc, signal);
  }

  private arrive(leader: Core, thread: number, pc: number, signal?: number): void {
    if (this.isFree) return;
    this.arrived.set(thread, pc);
    const stop = this.stopAt(thread, pc, signal);
    if (stop) this.halt(stop, [{ ...registersIn(leader.hart.state), pc: BigInt(pc) }]);
    // GDB may have set a watchpoint that this very instruction sets off.
    const watched = this.watchAt(leader, thread, pc);
    if (watched) this.halt(watched, [{ ...registersIn(leader.hart.state), pc: BigInt(pc) }]);
  }

  private stopAt(thread: number, pc: number, signal?: number): Stop | undefined {
    if (!this.running) return { thread };
    const { traps, stepping, alone = thread } = this.running.how;
    if (this.isInterrupted) return { thread, signal: SIGNALS.SIGINT };
    if (alone !== thread) return undefined;
    if (signal !== undefined && !traps.passed.has(signal)) return { thread, signal };
    if (traps.breakpoints.has(pc)) return { thread, reason: 'breakpoint' };
    return stepping === thread ? { thread } : undefined;
  }

  private watchAt({ hart, replica }: Core, thread: number, pc: number): Stop | undefined {
    const { traps, alone = thread } = this.running?.how ?? {};
    const op = traps?.watchpoints.size && alone === thread ? instructionAt(replica.space, pc) : undefined;
    const access = op && accessOf(op);
    const reason = access && traps?.watching(hart.address(op.rs1, op.imm), access.sizeBytes, access.isWrite);
    return reason && { thread, reason };
  }

  private halt(stop: Stop, shown: Registers[]): void {
    if (this.isFree) return;
    const { running } = this;
    Object.assign(this, { stop, shown, running: undefined, isInterrupted: false });
    running?.stopped(stop);
    while (!this.running && !this.isFree) this.attend();
  }
}
