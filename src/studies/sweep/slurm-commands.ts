/** What drem asks of Slurm's commands, and how it reads their answers. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';

/** Keeps the file of orders small, and leaves room in the queue where a site allows larger arrays. */
const LARGEST_ARRAY = 1000;
/** Settings that could hide an array from `squeue` or `scancel`, or send them to another cluster. */
const FILTERS = /^(SQUEUE_|SCANCEL_|SLURM_CLUSTERS$)/;
/** How sbatch refuses an array that is too large for the cluster, for the user's share of the queue, or for the queue. */
const TOO_MANY_TASKS = /(Max|Grp)SubmitJob|Invalid job array specification|Resource temporarily unavailable/;

/** A job's number means something only on its own cluster. */
export interface SlurmJob {
  readonly id: string;
  /** Undefined for the local one. */
  readonly cluster: string | undefined;
}

/** sbatch might take a smaller array. */
export class TooManyTasks extends DremError {}

/** The most tasks that every cluster that sbatch may choose allows in an array. */
export async function largestArray(): Promise<number> {
  const chosen = process.env.SBATCH_CLUSTERS || process.env.SLURM_CLUSTERS;
  // scontrol asks one cluster at a time, and cannot ask `all`. Their limits then show in sbatch's refusals.
  const clusters = chosen ? chosen.split(',').filter((name) => name !== 'all') : [undefined];
  const limits = [LARGEST_ARRAY];
  for (const cluster of clusters) {
    const config = await slurm('scontrol', [...on(cluster), 'show', 'config']);
    for (const [, limit] of config.matchAll(/\b(?:MaxArraySize|MaxJobCount|max_array_tasks)\s*=\s*(\d+)/gi))
      limits.push(Number(limit));
  }
  return Math.min(...limits);
}

export async function submit(args: readonly string[]): Promise<SlurmJob> {
  const answer = await slurm('sbatch', ['--parsable', ...args]);
  const [, id, cluster] = /^(\d+)(?:;(\S+))?/m.exec(answer) ?? [];
  if (id === undefined)
    throw new DremError(`sbatch gave no job id: ${printable(answer)}.`, "Check that it is Slurm's own.");
  return { id, cluster };
}

export async function isQueued({ id, cluster }: SlurmJob): Promise<boolean> {
  try {
    // The name of a cluster may be printed above its jobs, even if it has none.
    return /^\d/m.test(await slurm('squeue', [...on(cluster), '--noheader', '--format=%i', `--jobs=${id}`]));
  } catch (error) {
    if (/invalid job id/i.test((error as Error).message)) return false;
    throw error;
  }
}

export async function cancel({ id, cluster }: SlurmJob): Promise<void> {
  await slurm('scancel', [...on(cluster), id]);
}

const on = (cluster: string | undefined): string[] =>
  cluster === undefined ? [] : [`--clusters=${cluster}`];

async function slurm(command: string, args: readonly string[]): Promise<string> {
  const settings = Object.entries(process.env).filter(
    ([name]) => command === 'sbatch' || !FILTERS.test(name),
  );
  try {
    return (await promisify(execFile)(command, args, { env: Object.fromEntries(settings) })).stdout.trim();
  } catch (error) {
    const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
    if (code === 'ENOENT') {
      throw new DremError(
        `Slurm's ${command} is not on the PATH.`,
        "Run this on a cluster's login node, or use --executor local.",
      );
    }
    const problem = `${command} failed: ${printable((stderr || message).trim().replaceAll('\n', '; '))}.`;
    if (command === 'sbatch' && TOO_MANY_TASKS.test(problem))
      throw new TooManyTasks(
        problem,
        'Wait until there is room in the queue, and run the same command to resume.',
      );
    throw new DremError(
      problem,
      'Check the cluster with sinfo. SBATCH_PARTITION, SBATCH_ACCOUNT and the like choose where jobs go.',
    );
  }
}
