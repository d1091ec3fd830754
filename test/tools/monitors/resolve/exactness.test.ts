import { expect, it } from 'vitest';
import { racyRun, racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { checkProducers, checkTaint } from './oracles.js';

const EXITED = { outcome: 'exited', exitCode: 0 };
const HOUR = 3_600_000;

async function sweep(count: number, check: (seed: number) => ReturnType<typeof checkTaint>) {
  const totals = { loads: 0, nonSc: 0, falseSharing: 0, mostThreads: 0, mostEvents: 0 };
  for (const seed of seeds(count)) {
    const { ending, wrong, loads, cycles } = await check(seed);
    expect({ seed, ending, wrong }).toEqual({ seed, ending: EXITED, wrong: [] });
    totals.loads += loads;
    for (const key of ['nonSc', 'falseSharing'] as const) totals[key] += cycles[key];
    for (const key of ['mostThreads', 'mostEvents'] as const)
      totals[key] = Math.max(totals[key], cycles[key]);
  }
  if (process.env.DREM_SEEDS) console.log(totals);
  return totals;
}

it('gives every load the taint of its data under TSO', { timeout: HOUR }, async () => {
  const { nonSc, falseSharing, mostThreads } = await sweep(10, checkTaint);
  expect(Math.min(nonSc, falseSharing)).toBeGreaterThan(0);
  expect(mostThreads).toBeGreaterThan(2);
});

it(
  'finds the stores that each load read, among signals, system calls and remapping',
  { timeout: HOUR },
  async () => {
    const { nonSc, falseSharing } = await sweep(4, (seed) => checkProducers(racyRunUnderTso(seed)));
    expect(nonSc + falseSharing).toBeGreaterThan(0);
  },
);

it('meets no cycle under sequential consistency', { timeout: HOUR }, async () => {
  const check = (seed: number) =>
    seed % 2 ? checkTaint(seed, { memoryModel: 'sc' }) : checkProducers(racyRun(seed));
  expect(await sweep(4, check)).toMatchObject({ nonSc: 0, falseSharing: 0 });
});
