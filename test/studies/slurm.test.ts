import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { CLI, scratchFolder } from '../support/guest.js';
import { describeWith } from '../support/tools.js';
import { SLURM_TOOLS, startSlurm } from './slurm-cluster.js';
import { RACY, bench, benchArgs, reportsIn, writeSuite } from './support.js';

const scratch = scratchFolder();
const ONE_JOB = '--executor slurm --pairs 1 --seeds 1 --modes single';

it('says so when Slurm is not installed', () => {
  const { status, stderr } = bench(writeSuite(scratch, [RACY]), join(scratch, 'none'), ONE_JOB, {
    PATH: scratch,
  });
  expect(status).toBe(125);
  expect(stderr).toMatch(/is not on the PATH.*--executor local/);
});

describeWith(SLURM_TOOLS, 'a sweep on Slurm', () => {
  let cluster: Awaited<ReturnType<typeof startSlurm>>;
  beforeAll(async () => void (cluster = await startSlurm(join(scratch, 'cluster'))));
  afterAll(() => cluster?.stop());

  it('gives the reports of a plain one, whatever the paths hold', () => {
    const awkward = join(scratch, `a b;$(echo c)'"%j*`);
    const suite = writeSuite(awkward, [
      { ...RACY, name: '`echo d`' },
      { name: 'fails', program: 'racy', args: ['0'] },
    ]);
    const flags = '--pairs 2 --seeds 1';
    const plain = bench(suite, join(scratch, 'plain'), flags);
    const queued = bench(suite, join(awkward, 'out'), `${flags} --executor slurm`, cluster.env);

    expect(queued.results().runs.map(({ status }) => status)).toEqual([
      'ok',
      'ok',
      'ok',
      'failed',
      'failed',
      'failed',
    ]);
    expect(reportsIn(join(awkward, 'out'))).toEqual(reportsIn(join(scratch, 'plain')));
    expect(queued.stdout).toBe(plain.stdout);
    const tasks = cluster.ask('squeue', '--noheader', '--array', '--states=completed', '--format=%K');
    expect(tasks.split('\n').sort()).toEqual(['0', '0', '1', '1', '2', '3']);
  });

  it('reports the last words of a task that dies', () => {
    // Only a task has this variable, so only its Node stops.
    const preload = `data:text/javascript,if(process.env.SLURM_ARRAY_TASK_ID)console.error('node%20trouble'),process.exit(9)`;
    const env = { ...cluster.env, NODE_OPTIONS: `--import=${preload}` };
    const { status, results } = bench(writeSuite(scratch, [RACY]), join(scratch, 'dies 100%a'), ONE_JOB, env);
    expect(status).toBe(1);
    expect(results().runs).toMatchObject([{ status: 'error', problem: 'node trouble' }]);
  });

  it("passes on Slurm's refusal", () => {
    const env = { ...cluster.env, SBATCH_PARTITION: 'nowhere' };
    const { status, stderr } = bench(writeSuite(scratch, [RACY]), join(scratch, 'refused'), ONE_JOB, env);
    expect(status).toBe(125);
    expect(stderr).toMatch(/sbatch failed: .*invalid partition/);
  });

  it('cancels its array when it is interrupted', async () => {
    const args = benchArgs(writeSuite(scratch, [RACY]), join(scratch, 'interrupted'), ONE_JOB);
    const child = spawn(process.execPath, [CLI, ...args], {
      env: { ...cluster.env, SBATCH_PARTITION: 'closed' },
      stdio: 'ignore',
    });
    const waiting = () => cluster.ask('squeue', '--noheader', '--partition=closed');
    await vi.waitUntil(waiting, { timeout: 60_000, interval: 100 });
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([130, null]);
    expect(waiting()).toBe('');
  });
});
