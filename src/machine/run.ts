/** Starting a run, steering it and getting its report. */
import { createActor, toPromise, type Actor } from 'xstate';
import { wholeNumber } from '../common/checks.js';
import { lifecycle, type RunEvent, type RunState } from './lifecycle.js';
import { Machine } from './machine.js';
import { resolveOptions, type RunOptions } from './options.js';
import { readCounters, type Counters } from './report/counters.js';
import { buildReport, type Report } from './report/report.js';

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
