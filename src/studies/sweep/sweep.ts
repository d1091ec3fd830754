/**
 * Runs many independent jobs of any task, and keeps each result as it comes. A sweep that is run again
 * does only the jobs that have no result, or whose inputs have changed.
 */
import { mkdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { DremError, hostReason } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { currentBuild } from './build.js';
import { changedInput } from './inputs.js';
import { orderFor, recall, type Order } from './order.js';

export interface Batch {
  readonly orders: readonly Order[];
  readonly folder: string;
  /** The most jobs to run at once. */
  readonly workers?: number;
  readonly signal?: AbortSignal;
  /** To be called once for each order, when its result has been kept or never will be. */
  readonly settle: (order: Order, error?: string) => void;
}

/** Returns once every order is settled, or soon after the signal. */
export type Executor = (batch: Batch) => Promise<void>;

/** A job that threw or crashed has no result, and is tried again by the next sweep. */
export type Outcome<Result> = { readonly result: Result } | { readonly error: string };

export interface SweepProgress {
  readonly total: number;
  /** Includes the reused. */
  readonly done: number;
  readonly reused: number;
}

export interface Sweep<Job> extends Pick<Batch, 'folder' | 'workers' | 'signal'> {
  /** The path of a compiled module whose default export is a `Task`. */
  readonly task: string;
  readonly jobs: readonly Job[];
  readonly executor: Executor;
  /** Called at the start, and after each job that ran. */
  readonly onProgress?: (progress: SweepProgress) => void;
}

/** The outcomes, in the order of the jobs. Throws the signal's reason if it is aborted. */
export async function runSweep<Job, Result>(sweep: Sweep<Job>): Promise<Outcome<Result>[]> {
  const { task, jobs, executor, workers, signal, onProgress } = sweep;
  const folder = resolve(sweep.folder);
  const { build } = currentBuild();
  const orders = jobs.map((job) => orderFor(task, build, job, folder));
  const distinct = [...new Map(orders.map((order) => [order.file, order])).values()];
  const pending = distinct.filter((order) => 'error' in outcomeOf(order));
  prepare(folder, pending);

  const errors = new Map<string, string>();
  const outcome = (order: Order): Outcome<Result> => {
    const error = errors.get(order.file);
    return error === undefined ? outcomeOf(order) : { error };
  };
  const reused = distinct.length - pending.length;
  const progress = { total: distinct.length, done: reused, reused };
  const settle = (order: Order, error?: string): void => {
    if (error !== undefined) errors.set(order.file, error);
    progress.done++;
    onProgress?.({ ...progress });
  };
  onProgress?.({ ...progress });
  if (pending.length > 0) await executor({ orders: pending, folder, workers, signal, settle });
  signal?.throwIfAborted();
  // Inputs are checked once more, so that no set of results mixes two states of a file.
  return orders.map(outcome);
}

function outcomeOf<Result>(order: Order): Outcome<Result> {
  const kept = recall(order);
  if (!kept) return { error: 'Its result is missing or damaged.' };
  const changed = changedInput(kept.inputs);
  return changed === undefined
    ? { result: kept.result as Result }
    : { error: `${changed} changed during the sweep.` };
}

/** Stale results go, so that an executor can take a file's existence to mean that its job is done. */
function prepare(folder: string, pending: readonly Order[]): void {
  try {
    mkdirSync(folder, { recursive: true });
    for (const { file } of pending) rmSync(file, { force: true });
  } catch (error) {
    throw new DremError(
      `Cannot keep results in ${printable(folder)}: ${hostReason(error)}.`,
      'Choose another folder.',
    );
  }
}
