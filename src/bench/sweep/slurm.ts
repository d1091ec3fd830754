/**
 * Runs a batch as Slurm job arrays, a job to a task. The nodes must see drem, Node, the inputs and the
 * results folder at the same paths as this process does.
 */
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { writeWholeFiles } from '../../common/whole-file.js';
import { compiledModule } from './build.js';
import type { Order } from './order.js';
import type { Batch } from './sweep.js';

/** The script is the same for every sweep. Paths reach it as arguments, which a shell does not interpret. */
const SCRIPT = '#!/bin/sh\nexec "$@" "$SLURM_ARRAY_TASK_ID"\n';
/** Keeps the file of orders small, and leaves room in the queue where a site allows larger arrays. */
const LARGEST_ARRAY = 1000;
const POLL_MS = { first: 250, growth: 1.2, longest: 15_000 };
/** A controller may be out of reach for a while, as when it restarts. */
const MAX_FAILED_POLLS = 20;
const LOG_CHARACTERS = 400;

export async function runOnSlurm(batch: Batch): Promise<void> {
  const limit = /^MaxArraySize\s*=\s*(\d+)/m.exec(await slurm('scontrol', ['show', 'config']))?.[1];
  const size = Math.min(Number(limit ?? Infinity), LARGEST_ARRAY);
  if (size === 0)
    throw new DremError('This Slurm cluster does not allow job arrays.', 'Use --executor local.');
  for (let first = 0; first < batch.orders.length && !batch.signal?.aborted; first += size) {
    await runArray({ ...batch, orders: batch.orders.slice(first, first + size) });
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

  let id: string | undefined;
  try {
    id = await submit(orders, scratch, batch.workers);
    await follow(id, collect, signal);
    if (signal?.aborted) return;
    for (const [index, order] of unfinished)
      settle(order, lastWords(join(scratch, `${index}.log`), `${id}_${index}`));
    id = undefined;
  } finally {
    if (id !== undefined) await slurm('scancel', [id]).catch(() => {});
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Returns the array's job id. */
async function submit(
  orders: readonly Order[],
  scratch: string,
  workers: number | undefined,
): Promise<string> {
  const [script, list] = [join(scratch, 'task.sh'), join(scratch, 'orders.json')];
  writeWholeFiles([
    [script, SCRIPT],
    [list, JSON.stringify(orders)],
  ]);
  const answer = await slurm('sbatch', [
    '--parsable',
    '--job-name=drem',
    `--array=0-${orders.length - 1}${workers === undefined ? '' : `%${workers}`}`,
    `--chdir=${scratch}`,
    `--output=${logPattern(scratch)}`,
    ...[script, process.execPath, compiledModule('bench/sweep/slurm-task.js'), list],
  ]);
  const id = /^\d+/m.exec(answer)?.[0];
  if (id === undefined)
    throw new DremError(`sbatch gave no job id: ${printable(answer)}.`, "Check that it is Slurm's own.");
  return id;
}

/** Slurm expands % in the whole path, and drops backslashes. A path that has one cannot name a log. */
function logPattern(scratch: string): string {
  return scratch.includes('\\') ? '/dev/null' : join(scratch.replaceAll('%', '%%'), '%a.log');
}

/** Calls `collect` now and then, and last when the array has left the queue. */
async function follow(id: string, collect: () => void, signal: AbortSignal | undefined): Promise<void> {
  let failures = 0;
  for (
    let delay = POLL_MS.first, queued = true;
    queued;
    delay = Math.min(delay * POLL_MS.growth, POLL_MS.longest)
  ) {
    await sleep(delay, undefined, { signal }).catch(() => {});
    if (signal?.aborted) return;
    try {
      queued = (await slurm('squeue', ['--noheader', '--format=%i', `--jobs=${id}`])) !== '';
      failures = 0;
    } catch (error) {
      queued = !/invalid job id/i.test((error as Error).message);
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

async function slurm(command: string, args: readonly string[]): Promise<string> {
  // A user's own filters for squeue could hide the array.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SQUEUE_')));
  try {
    return (await promisify(execFile)(command, args, { env })).stdout.trim();
  } catch (error) {
    const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
    if (code === 'ENOENT') {
      throw new DremError(
        `Slurm's ${command} is not on the PATH.`,
        "Run this on a cluster's login node, or use --executor local.",
      );
    }
    throw new DremError(
      `${command} failed: ${printable((stderr || message).trim().replaceAll('\n', '; '))}.`,
      'Check the cluster with sinfo. SBATCH_PARTITION, SBATCH_ACCOUNT and the like choose where jobs go.',
    );
  }
}
