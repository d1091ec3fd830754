import { mkdtempSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { orderFor } from '../../src/studies/sweep/order.js';
import { runInPool } from '../../src/studies/sweep/pool.js';
import { runSweep } from '../../src/studies/sweep/sweep.js';
import carryOut from '../../src/studies/sweep/worker.js';
import { packageFile } from '../../src/common/package-files.js';
import { scratchFolder } from '../support/guest.js';

const scratch = scratchFolder();
const task = packageFile('test/studies/fixtures/task.js');

function sweeper() {
  const home = mkdtempSync(join(scratch, 'runner-'));
  const [folder, log, file] = ['jobs', 'log', 'input'].map((name) => join(home, name));
  writeFileSync(file, 'one');
  async function sweep(...jobs: object[]) {
    writeFileSync(log, '');
    const outcomes = await runSweep({
      task,
      jobs: jobs.map((job) => ({ ...job, log })),
      folder,
      executor: runInPool,
      workers: 1,
    });
    return { outcomes, ran: readFileSync(log, 'utf8').split('\n').slice(0, -1) };
  }
  return { sweep, folder, file };
}

it('loses only the job that throws or kills its worker, and tries just those again', async () => {
  const { sweep } = sweeper();
  const jobs = ['first', 'throws', 'dies', 'last'].map((name) => ({ name }));
  expect((await sweep(...jobs)).outcomes).toEqual([
    { result: 'first' },
    { error: 'no luck' },
    { error: expect.stringMatching(/exited/) },
    { result: 'last' },
  ]);
  expect((await sweep(...jobs)).ran).toEqual(['throws', 'dies']);
});

it('runs a job again only when a file that it read has other contents', async () => {
  const { sweep, file } = sweeper();
  const jobs = [{ name: 'reads', file }, { name: 'other' }];
  await sweep(...jobs);
  writeFileSync(file, 'one');
  expect((await sweep(...jobs)).ran).toEqual([]);
  writeFileSync(file, 'two');
  expect(await sweep(...jobs)).toEqual({
    ran: ['reads'],
    outcomes: [{ result: 'two' }, { result: 'other' }],
  });
});

it('refuses a result whose input changed while the sweep ran', async () => {
  const { sweep, file } = sweeper();
  expect((await sweep({ name: 'meddles', file })).outcomes).toEqual([
    { error: `${file} changed during the sweep.` },
  ]);
});

it('does not trust a kept result that has been damaged', async () => {
  const { sweep, folder, file } = sweeper();
  await sweep({ name: 'reads', file });
  const kept = join(folder, readdirSync(folder)[0]);
  writeFileSync(kept, readFileSync(kept, 'utf8').replace('"one"', '"ten"'));
  expect(await sweep({ name: 'reads', file })).toEqual({ ran: ['reads'], outcomes: [{ result: 'one' }] });
});

it('keeps the results of different builds apart', async () => {
  const [older, newer] = ['older', 'newer'].map((build) => orderFor(task, build, {}, scratch));
  expect(older.file).not.toBe(newer.file);
  await expect(carryOut(older)).rejects.toThrow(/rebuilt during the sweep/);
});
