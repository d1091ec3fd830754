import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { compareResults } from '../../src/studies/overhead/compare.js';
import { readResults } from '../../src/studies/overhead/results.js';
import { run } from '../../src/index.js';
import { CLI, drem, scratchFolder } from '../support/guest.js';
import { RACY, bench, benchArgs, reportsIn, writeSuite } from './support.js';

const scratch = scratchFolder();

describe('a sweep', () => {
  const FLAGS = '--pairs 2 --seeds 1-2 --sweep iFifo.entries=512,16 --workers 1';
  const suite = writeSuite(scratch, [RACY]);
  const plain = join(scratch, 'plain');
  beforeAll(() => expect(bench(suite, plain, FLAGS).status).toBe(0));

  it('measures what the same runs measure on their own', async () => {
    const { runs } = readResults(plain);
    expect(runs).toHaveLength(3 * 2 * 2);
    const options = {
      program: join(dirname(suite), 'racy'),
      argv0: 'racy',
      args: ['2'],
      pairs: 2,
      seed: 2,
      config: { iFifo: { entries: 16 } },
    };
    const [single, redundant, full] = await Promise.all(
      (['single', 'redundant', 'drem'] as const).map((mode) => run({ ...options, mode })),
    );
    expect(runs.at(-1)).toMatchObject({
      ...{ mode: 'drem', pairs: 2, seed: 2, settings: { 'iFifo.entries': 16 } },
      measurement: {
        cycles: full.cycles,
        instructions: full.instructions.leader,
        cyclesByCause: full.cyclesByCause,
      },
      overhead: { single: full.cycles / single.cycles - 1, redundant: full.cycles / redundant.cycles - 1 },
    });
    const { locks, barriers, data } = runs.at(-1)!.measurement!.replay!;
    for (const count of ['dependencies', 'softStalls', 'hardStalls'] as const) {
      expect(locks[count] + barriers[count] + data[count]).toBe(full.races[count]);
    }
  });

  it('can sweep the memory model, and compares like with like', async () => {
    const out = join(scratch, 'models');
    expect(bench(suite, out, '--pairs 2 --seeds 1 --modes single,drem --memory-model sc,tso').status).toBe(0);
    const options = {
      program: join(dirname(suite), 'racy'),
      argv0: 'racy',
      args: ['2'],
      pairs: 2,
      memoryModel: 'tso',
    } as const;
    const [single, full] = [await run({ ...options, mode: 'single' }), await run(options)];
    const { runs } = readResults(out);
    expect(runs.map(({ memoryModel }) => memoryModel)).toEqual(['sc', 'sc', 'tso', 'tso']);
    expect(runs[3].overhead.single).toBe(full.cycles / single.cycles - 1);
    expect(readFileSync(join(out, 'results.csv'), 'utf8')).toContain(',drem,2,1,tso,ok,');
    const { changes } = compareResults(readResults(plain), readResults(out));
    expect(changes.map(({ memoryModel, change }) => [memoryModel, change])).toEqual([
      ['sc', 0],
      ['sc', 0],
    ]);
  });

  it('gives the same reports when it is killed half-way and resumed', async () => {
    const out = join(scratch, 'killed');
    const jobs = join(out, '.drem-jobs');
    const kept = () =>
      existsSync(jobs) ? readdirSync(jobs).filter((name) => name.endsWith('.json')).length : 0;
    const child = spawn(process.execPath, [CLI, ...benchArgs(suite, out, FLAGS)], { stdio: 'ignore' });
    const exit = once(child, 'exit');
    await vi.waitUntil(() => kept() >= 3, { timeout: 120_000, interval: 5 });
    child.kill('SIGKILL');
    expect(await exit).toEqual([null, 'SIGKILL']);
    const survivors = kept();
    expect(survivors).toBeLessThan(12);

    expect(bench(suite, out, FLAGS).stderr).toContain(`12 jobs, ${survivors} already done`);
    expect(reportsIn(out)).toEqual(reportsIn(plain));
  });

  it('reuses jobs for another sweep, and sets the earlier results aside', () => {
    const [earlier] = reportsIn(plain);
    expect(bench(suite, plain, '--pairs 2 --seeds 1').stderr).toContain('3 jobs, 3 already done');
    expect(readFileSync(join(plain, 'results.previous.json'), 'utf8')).toBe(earlier);
    expect(readdirSync(join(plain, 'charts'))).not.toContain('settings.svg');
  });
});

it('reports each job that goes wrong, and measures the rest', () => {
  const suite = writeSuite(scratch, [
    { name: 'fails', program: 'racy', args: ['0'] },
    { name: 'overflows', program: 'greeter', stdin: 'long.txt' },
    { ...RACY, name: 'overruns', maxInstructions: 1000 },
    RACY,
  ]);
  writeFileSync(join(dirname(suite), 'long.txt'), 'B'.repeat(64));
  const out = join(scratch, 'failures');
  const { status, stderr, results } = bench(
    suite,
    out,
    '--pairs 4 --seeds 1 --modes single,unordered --workers 1',
  );
  expect(status).toBe(1);
  expect(results().runs.map((each) => each.status)).toEqual([
    'failed',
    'failed',
    'signalled',
    'signalled',
    'limit',
    'limit',
    'ok',
    'diverged',
  ]);
  expect(stderr).toMatch(
    /fails \(single, 4 pairs, seed 1\): It exited with status 2\. Its output ended: .*racy/,
  );
  expect(results().runs[6].measurement?.cycles).toBeGreaterThan(0);
  expect(reportsIn(out)[2]).toMatch(/leave out 7 runs/);
});

it('runs a bundled workload at the size of --quick', () => {
  const out = join(scratch, 'quick');
  const { status, stdout } = drem([
    'bench',
    '--out',
    out,
    ...'--quick --workloads fft --pairs 2 --modes single'.split(' '),
  ]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^fft +[\d,]+ /m);
  expect(readResults(out).workloads).toMatchObject([
    { counterpart: 'fft', command: ['fft', '4096', '{threads}'] },
  ]);
});

it("leaves alone a folder that holds someone else's page", () => {
  const out = join(scratch, 'website');
  mkdirSync(out);
  writeFileSync(join(out, 'index.html'), 'mine');
  const { status, stderr } = bench(writeSuite(scratch, [RACY]), out, '--quick');
  expect(status).toBe(125);
  expect(stderr).toContain('its index.html would be replaced');
  expect(readdirSync(out)).toEqual(['index.html']);
});
