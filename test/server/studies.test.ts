/** The benchmark table that the server makes for the dashboard. */
import { expect, it } from 'vitest';
import { benchmarkTable, quickSweep } from '../../server/study/benchmark.js';
import { readResults } from '../../src/studies/overhead/results.js';
import { readSuite } from '../../src/studies/overhead/suite.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { run } from '../../src/index.js';
import { VERSION_1_RESULTS, writeSuite } from '../studies/support.js';
import { scratchFolder } from '../support/guest.js';

const folder = scratchFolder();

it('measures in its quick sweep what the same runs measure on their own', async () => {
  const suite = readSuite(writeSuite(folder, [{ name: 'greeter', program: 'greeter' }]));
  const progress: string[] = [];
  const results = await quickSweep(suite, folder, (done, total) => progress.push(`${done}/${total}`));

  const options = { program: bundledGuest('greeter'), argv0: 'greeter', pairs: 4 };
  const [single, full] = [await run({ ...options, mode: 'single' }), await run(options)];
  expect(progress).toEqual(['0/3', '1/3', '2/3', '3/3']);
  expect(benchmarkTable(results)).toMatchObject({
    rows: [{ workload: 'greeter', cycles: full.cycles, totalOverhead: full.cycles / single.cycles - 1 }],
    failedRuns: 0,
  });
});

it('tells apart the rows of a sweep over memory models', () => {
  const stored = readResults(VERSION_1_RESULTS);
  const runs = ['sc', 'tso'].flatMap((memoryModel) =>
    stored.runs.filter(({ pairs }) => pairs === 2).map((each) => ({ ...each, memoryModel })),
  );
  expect(benchmarkTable({ ...stored, runs }).rows.map(({ memoryModel }) => memoryModel)).toEqual([
    'sc',
    'tso',
  ]);
});
