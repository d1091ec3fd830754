/**
 * Runs a batch as Slurm job arrays, a job to a task. The nodes must see drem, Node, the inputs and the
 * results folder at the same paths as this process does.
 */
import { existsSync, mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DremError, hostReason, writeRemedy } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { writeWholeFiles } from '../../common/whole-file.js';
import { compiledModule } from './build.js';
import { TooManyTasks, cancel, isQueued, largestArray, submit, type SlurmJob } from './slurm-commands.js';
import type { Batch } from './sweep.js';

/** The script is the same for every sweep. Paths reach it as arguments, which a shell does not interpret. */
const SCRIPT = '#!/bin/sh\nexec "$@" "$SLURM_ARRAY_TASK_ID"\n';
const POLL_MS = { first: 250, growth: 1.2, longest: 15_000 };
/** A controller may be out of reach for a while, as when it restarts. */
const MAX_FAILED_POLLS = 20;
const LOG_CHARACTERS = 400;

export async function runOnSlurm(batch: Batch): Promise<void> {
  let size = await largestArray();
  if (size === 0)
    throw new DremError('This Slurm cluster does not allow job arrays.', 'Use --executor local.');
  for (let first = 0; first < batch.orders.length && !batch.signal?.aborted;) {
    const orders = batch.orders.slice(first, first + size);
    try {
      await runArray({ ...batch, orders });
      first += orders.length;
    } catch (error) {
      // A limit on submitted jobs counts the user's others too, so only trying shows how many fit.
      if (!(error instanceof TooManyTasks) || orders.length === 1) throw error;
      size = Math.ceil(orders.length / 2);
    }
  }
}

async function runArray(batch: Batch): Promise<void> {
  const { orders, folder, signal, settle } = batch;
  const scratch = mkdtempSync(join(folder, 'slurm-'));
  const unfinished = new Map(orders.entries());
  const collect = (): void => {
    // Listing the folder makes a network file system refresh its idea of what is there.
    const present = new Set(readdirSync(folder));
    for (const [index, order] of unfinished) {
      if (present.has(basename(order.file)) && unfinished.delete(index)) settle(order);
    }
  };

  let job: SlurmJob | undefined;
  try {
    job = await submitArray(batch, scratch);
    await follow(job, collect, signal);
    if (signal?.aborted) return;
    for (const [index, order] of unfinished)
      settle(order, lastWords(join(scratch, `${index}.log`), `${job.id}_${index}`));
    job = undefined;
  } finally {
    if (job) await cancel(job).catch(() => {});
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

function submitArray({ orders, workers }: Batch, scratch: string): Promise<SlurmJob> {
  const [script, list] = [join(scratch, 'task.sh'), join(scratch, 'orders.json')];
  try {
    writeWholeFiles([
      [script, SCRIPT],
      [list, JSON.stringify(orders)],
    ]);
  } catch (error) {
    const problem = `Cannot write the array's orders to ${printable(scratch)}: ${hostReason(error)}.`;
    throw new DremError(problem, writeRemedy(error, 'Choose another folder.'));
  }
  return submit([
    '--job-name=drem',
    `--array=0-${orders.length - 1}${workers === undefined ? '' : `%${workers}`}`,
    `--chdir=${scratch}`,
    `--output=${logPattern(scratch)}`,
    ...[script, process.execPath, compiledModule('studies/sweep/slurm-task.js'), list],
  ]);
}

/** Slurm expands % in the whole path, and drops backslashes. A path that has one cannot name a log. */
function logPattern(scratch: string): string {
  return scratch.includes('\\') ? '/dev/null' : join(scratch.replaceAll('%', '%%'), '%a.log');
}

/** Calls `collect` now and then, and last when the array has left the queue. */
async function follow(job: SlurmJob, collect: () => void, signal: AbortSignal | undefined): Promise<void> {
  let failures = 0;
  for (
    let delay = POLL_MS.first, queued = true;
    queued;
    delay = Math.min(delay * POLL_MS.growth, POLL_MS.longest)
  ) {
    await sleep(delay, undefined, { signal }).catch(() => {});
    if (signal?.aborted) return;
    try {
      queued = await isQueued(job);
      failures = 0;
    } catch (error) {
      if (++failures === MAX_FAILED_POLLS) throw error;
    }
    collect();
  }
}

function lastWords(log: string, task: string): string {
  const text = existsSync(log) ? readFileSync(log, 'utf8').trim().slice(-LOG_CHARACTERS) : '';
  return (
    text ||
    `Slurm task ${task} ended without a result. It may have been killed, or its node may not see this folder.`
  );
}
