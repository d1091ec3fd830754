import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import measure from '../../src/studies/overhead/measure.js';
import { planSweep } from '../../src/studies/overhead/plan.js';
import { SHARING_KINDS } from '../../src/studies/overhead/results.js';
import { readSuite } from '../../src/studies/overhead/suite.js';
import { Inputs, changedInput } from '../../src/studies/sweep/inputs.js';
import { axesFrom } from '../../src/cli/commands/bench-flags.js';
import { packageFile } from '../../src/common/package-files.js';
import { compileWithGlibc, scratchFolder } from '../support/guest.js';
import { GCC, describeWith } from '../support/tools.js';
import { RACY, writeSuite } from './support.js';

const scratch = scratchFolder();
const compile = (name: string, flags?: string[]) =>
  compileWithGlibc(packageFile('test/studies/fixtures', name), scratch, flags);

function jobsOf(suite: string) {
  return planSweep(readSuite(suite), axesFrom({ modes: ['drem'], pairs: ['4'], seeds: ['1'] })).runs.map(
    ({ job }) => job,
  );
}

it('takes a rebuilt program for another job', async () => {
  const suite = writeSuite(scratch, [RACY]);
  const [before] = jobsOf(suite);
  copyFileSync(join(dirname(suite), 'greeter'), before.program);
  expect(jobsOf(suite)[0]).not.toEqual(before);
  await expect(measure(before, new Inputs())).rejects.toThrow(/changed during the sweep/);
});

it('warns of a program that in a strict run cannot have fine diversity, and still asks it of the others', async () => {
  const suite = writeSuite(scratch, [{ name: 'bare', program: 'greeter' }, RACY]);
  const greeter = join(dirname(suite), 'greeter');
  // Bytes 60 and 61 of an ELF file count its section headers.
  writeFileSync(greeter, readFileSync(greeter).fill(0, 60, 62));
  const { diversity, runs } = planSweep(
    readSuite(suite),
    axesFrom({ modes: ['drem'], pairs: ['1'], seeds: ['1'], strict: true }),
  );
  expect(diversity).toBe('fine');
  const { warnings } = await measure(runs[0].job, new Inputs());
  expect(warnings).toContainEqual(expect.stringContaining('It runs with --diversity page'));
});

describeWith([GCC], 'a glibc program', () => {
  it('has its dependencies put down to what it shares', async () => {
    const program = compile('sharing.c', ['-s']);
    const jobs = jobsOf(
      writeSuite(
        scratch,
        SHARING_KINDS.map((name) => ({ name, program, args: [name] })),
      ),
    );
    for (const [index, kind] of SHARING_KINDS.entries()) {
      const replay = (await measure(jobs[index], new Inputs())).measurement!.replay!;
      const all = replay.locks.dependencies + replay.barriers.dependencies + replay.data.dependencies;
      expect(replay[kind].dependencies / all, kind).toBeGreaterThan(0.85);
      expect(replay[kind].stallCycles, kind).toBeGreaterThan(0);
    }
  });

  it('that is static and stripped has only data, and a warning', async () => {
    const [job] = jobsOf(
      writeSuite(scratch, [
        { name: 'bare', program: compile('sharing.c', ['-static', '-s']), args: ['locks'] },
      ]),
    );
    const { measurement, warnings } = await measure(job, new Inputs());
    expect(measurement!.replay!.locks.dependencies).toBe(0);
    expect(warnings).toContainEqual(expect.stringContaining('no symbols'));
  });

  it('depends on the files that it reads, and writes none of its user', async () => {
    const workload = {
      name: 'files',
      program: compile('files.c'),
      stdin: 'stdin-{threads}',
      env: { WANTED: '{threads}' },
      outputs: ['output.txt'],
    };
    const suite = writeSuite(scratch, [workload]);
    const path = (name: string) => join(dirname(suite), name);
    for (const name of ['stdin-4', 'input.txt']) writeFileSync(path(name), '4');
    writeFileSync(path('output.txt'), 'mine');
    const inputs = new Inputs();
    expect(await measure(jobsOf(suite)[0], inputs)).toMatchObject({ status: 'ok' });
    expect(readFileSync(path('output.txt'), 'utf8')).toBe('mine');

    writeFileSync(path('unrelated.log'), '');
    expect(changedInput(inputs.all)).toBeUndefined();
    expect(inputs.all.map(([, file]) => file)).toContainEqual(expect.stringMatching(/libc\.so\.6$/));
    for (const name of ['input.txt', 'stdin-4']) {
      writeFileSync(path(name), 'other');
      expect(changedInput(inputs.all)).toBe(path(name));
    }
  });
});
