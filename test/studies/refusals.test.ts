import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { planSweep } from '../../src/studies/overhead/plan.js';
import { readSuite } from '../../src/studies/overhead/suite.js';
import { axesFrom, suiteFrom, type BenchFlags } from '../../src/cli/commands/bench-flags.js';
import { DremError } from '../../src/index.js';
import { drem, scratchFolder } from '../support/guest.js';
import { RACY, writeSuite } from './support.js';

const scratch = scratchFolder();
const plan = (flags: BenchFlags) => planSweep(suiteFrom(flags), axesFrom(flags));

function expectRefusal(flags: BenchFlags, message: RegExp) {
  expect(() => plan(flags)).toThrow(DremError);
  expect(() => plan(flags)).toThrow(message);
}

describe('a suite file', () => {
  it.each<[object, RegExp]>([
    [{ name: undefined }, /workloads\[0\]\.name is missing/],
    [{ name: ' ' }, /name cannot be "": it is blank/],
    [{ program: undefined, progam: 'racy' }, /key "progam"\. Did you mean program\?/],
    [{ program: 'absent' }, /Workload "racy": Cannot read the program .*absent: it does not exist/],
    [{ program: 'suite.json' }, /Workload "racy": .*suite\.json/],
    [{ args: '-n 4' }, /args cannot be "-n 4": it must be a list/],
    [{ args: [0.5] }, /args\[0\] cannot be 0.5: it must be text/],
    [{ args: ['-p{THREADS}'] }, /placeholder is written \{threads\}/],
    [{ args: ['a\0b'] }, /NUL/],
    [{ env: { 'A=B': 'C' } }, /not the name of a variable/],
    [{ stdin: 'input-{threads}' }, /input-1 as its stdin: it does not exist/],
    [{ stdin: '.' }, /it is not a file/],
    [{ cwd: 'racy' }, /working directory: it is not a folder/],
    [{ outputs: ['../x'] }, /without a folder/],
    [{ counterpart: 'volrend' }, /one of barnes, fft/],
  ])('with the workload %j is refused', (change, message) => {
    expectRefusal({ suite: writeSuite(scratch, [{ ...RACY, ...change }]) }, message);
  });

  it.each<[string, object, RegExp]>([
    ['a later version', { version: 2 }, /format version 2.*Upgrade drem/],
    ['no version', { version: undefined }, /version is missing/],
    ['no workloads', { workloads: [] }, /nothing to run/],
    ['one name twice', { workloads: [RACY, RACY] }, /workloads\[1\]\.name .* another workload has that name/],
    [
      'too many workloads',
      { workloads: Array.from({ length: 201 }, (_, i) => ({ ...RACY, name: `w${i}` })) },
      /limit is 200/,
    ],
  ])('with %s is refused', (_, rest, message) => {
    expectRefusal({ suite: writeSuite(scratch, [RACY], rest) }, message);
  });

  it('may be UTF-16, with comments and bare whole numbers', () => {
    const suite = writeSuite(scratch, []);
    const text =
      '\ufeff{ "version": 1, // mine\r\n "workloads": [{ "name": "Ocean", "program": "racy", "args": [4,] }] }';
    writeFileSync(suite, text, 'utf16le');
    expect(readSuite(suite)).toMatchObject({
      name: 'suite',
      workloads: [{ args: ['4'], counterpart: 'ocean' }],
    });
  });
});

describe('the flags', () => {
  it.each<[BenchFlags, RegExp]>([
    [{ pairs: ['1-17'] }, /pairs cannot be 17/],
    [{ pairs: ['1,,2'] }, /--pairs cannot be ""/],
    [{ seeds: ['5-1'] }, /smaller number first/],
    [{ seeds: ['1.5'] }, /seed cannot be 1.5/],
    [{ seeds: ['1-9999999999999'] }, /limited to 20,000 jobs/],
    [{ seeds: ['1-9999'], sweep: ['iFifo.entries=1-9999'] }, /13,497,300,135 jobs, and the limit is 20,000/],
    [{ modes: ['singel'] }, /Did you mean single\?/],
    [{ workloads: ['fft,ratix'] }, /Did you mean radix\?/],
    [{ size: 'huge' }, /no size "huge"/],
    [{ size: 'quick', suite: 'any.json' }, /only to the bundled/],
    [{ sweep: ['iFifo.entries'] }, /no "="/],
    [{ sweep: ['ififo.entries=1,2'] }, /Did you mean iFifo.entries\?/],
    [{ sweep: ['bloom.bits=1024,1000'] }, /bloom.bits cannot be 1000/],
  ])('%j are refused', expectRefusal);

  it('give each combination once', () => {
    const { runs, config } = plan({
      workloads: ['lu'],
      modes: ['drem,drem'],
      pairs: ['2, 1-2'],
      seeds: ['7'],
      sweep: ['bloom.bits=64,128'],
      set: ['l1d.ways=2'],
    });
    expect(runs.map(({ job }) => [job.args, job.config.bloom?.bits, job.config.l1d?.ways].join())).toEqual([
      '512,1,64,2',
      '512,2,64,2',
      '512,1,128,2',
      '512,2,128,2',
    ]);
    expect(Object.keys(config)).not.toContain('bloom.bits');
  });

  it('must name a folder', () => {
    expect(drem(['bench', '--quick'])).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('Add --out DIR'),
    });
  });
});
