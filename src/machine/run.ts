/** Starting a run, steering it and getting its report. */
import { createActor, toPromise, type Actor } from 'xstate';
import type { Role } from '../chip/replica.js';
import { DremError } from '../common/errors.js';
import { hex } from '../common/text.js';
import { oneOf, wholeNumber } from '../common/checks.js';
import { lifecycle, type RunEvent, type RunState } from './lifecycle.js';
import { Machine } from './machine.js';
import { resolveOptions, type RunOptions } from './options.js';
import { registersOf, type Registers } from './registers.js';
import { readCounters, type Counters } from './report/counters.js';
import { buildReport, type Report } from './report/report.js';

const MAX_READ_BYTES = 2 ** 30;

/** A run under way. Pausing, stepping and watching it leave its result unchanged. */
export interface Run {
  readonly state: RunState;
  /** Rejects with a `DremError` if drem could not do as asked. */
  readonly report: Promise<Report>;
  /** The statistics so far. */
  counters(): Counters;
  /** Calls `listener` at each change of state. Returns a function that unsubscribes. */
  onState(listener: (state: RunState) => void): () => void;
  pause(): void;
  resume(): void;
  /** Runs a paused machine for at least this many cycles, then pauses it again. */
  step(cycles: number): void;
  /** Ends the run, with the outcome `interrupted`. */
  stop(): void;
  /** While it is paused: the living threads, which count from 0 in order of creation. */
  threads(): number[];
  /** While it is paused: a copy of a thread's registers. A follower may be behind its leader. Default: the leader's. */
  registers(thread: number, replica?: Role): Registers;
  /** While it is paused: a copy of mapped memory, without the stores that are still buffered under TSO. */
  readMemory(address: number | bigint, length: number, replica?: Role): Uint8Array;
}

export class MachineRun implements Run {
  readonly report: Promise<Report>;
  private readonly actor: Actor<typeof lifecycle>;

  constructor(readonly machine: Machine) {
    this.actor = createActor(lifecycle, { input: machine });
    this.report = toPromise(this.actor).then(() => {
      const { failure } = this.actor.getSnapshot().context;
      if (failure || !machine.outcome) throw failure?.error;
      return buildReport(machine, machine.outcome);
    });
    this.actor.start();
  }

  get state(): RunState {
    const { value } = this.actor.getSnapshot();
    return typeof value === 'string' ? value : 'loading';
  }

  counters(): Counters {
    return readCounters(this.machine);
  }

  onState(listener: (state: RunState) => void): () => void {
    let last = this.state;
    const subscription = this.actor.subscribe(() => {
      if (this.state !== last) listener((last = this.state));
    });
    return () => subscription.unsubscribe();
  }

  pause(): void {
    this.send({ type: 'pause' });
  }

  resume(): void {
    this.send({ type: 'resume' });
  }

  step(cycles: number): void {
    this.send({ type: 'step', cycles: wholeNumber('number of cycles to step', cycles, 1) });
  }

  stop(): void {
    this.send({ type: 'stop' });
  }

  threads(): number[] {
    this.pausedReplica('leader');
    return [...this.machine.kernel.process.threads.values()].map(({ index }) => index);
  }

  registers(thread: number, replica: Role = 'leader'): Registers {
    const registers = registersOf(this.machine, thread, this.pausedReplica(replica));
    if (registers) return registers;
    throw new DremError(`There is no thread ${thread}.`, 'Choose one that threads() gives.');
  }

  readMemory(address: number | bigint, length: number, replica: Role = 'leader'): Uint8Array {
    const space = this.machine.chip.spaces[this.pausedReplica(replica)];
    const start = wholeNumber('address', Number(address), 0);
    const bytes = space.peek(start, wholeNumber('number of bytes to read', length, 0, MAX_READ_BYTES));
    if (bytes) return bytes;
    throw new DremError(
      `The ${replica} has not mapped all of the ${length} bytes at ${hex(start)}.`,
      'Each replica has its own addresses, so take them from its own registers.',
    );
  }

  /** The replica's number. */
  private pausedReplica(replica: Role): number {
    if (this.state !== 'paused')
      throw new DremError(
        `The run is ${this.state}, and not paused.`,
        'Call pause(), and wait for that state.',
      );
    const roles = this.machine.chip.replicas.map(({ role }) => role);
    return roles.indexOf(oneOf('replica', replica, roles));
  }

  /** A probe may steer from inside the simulation, so requests wait until that has returned. */
  private send(event: RunEvent): void {
    queueMicrotask(() => this.actor.getSnapshot().status === 'active' && this.actor.send(event));
  }
}

/** Starts a run in the background. Throws a `DremError` at once for bad options or a bad program. */
export function start(options: RunOptions): MachineRun {
  return new MachineRun(new Machine(resolveOptions(options), options.onWarning));
}

/** Runs a program to its end. */
export async function run(options: RunOptions): Promise<Report> {
  return start(options).report;
}
