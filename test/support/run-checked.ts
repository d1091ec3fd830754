/** Requiring of a run that it raises no false alarm and that the reads-from oracle agrees. It is strict, so that no rule hides a race. */
import { expect } from 'vitest';
import type { RunOptions } from '../../src/index.js';
import { runGuest } from './guest.js';
import { ReadsFromOracle } from './reads-from-oracle.js';

export async function runWithOracle(options: RunOptions) {
  const oracle = new ReadsFromOracle();
  return {
    oracle,
    ...(await runGuest({ strict: true, ...options, probes: [oracle, ...(options.probes ?? [])] })),
  };
}

/** The guest must exit with status 0, and must really have shared data. */
export async function expectFaithfulReplay(options: RunOptions) {
  const result = await runWithOracle(options);
  const { report, oracle } = result;
  expect(oracle.objections.slice(0, 3)).toEqual([]);
  expect(report).toMatchObject({ divergence: null, crash: null, outcome: 'exited', exitCode: 0 });
  expect(report.instructions.follower).toBe(report.instructions.leader);
  expect(oracle.unmatched).toBe(0);
  if (report.pairs > 1) expect(oracle.crossCoreLoads).toBeGreaterThan(0);
  return result;
}
