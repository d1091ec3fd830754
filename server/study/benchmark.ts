/** Benchmark results as a report and as one row for each workload and machine, and a quick sweep for a server that was given none. */
import { runBench } from '../../src/studies/overhead/bench.js';
import { planSweep } from '../../src/studies/overhead/plan.js';
import { embeddedReport } from '../../src/studies/overhead/report/page.js';
import type { ReplayCosts, Results } from '../../src/studies/overhead/results.js';
import {
  cyclesIn,
  describeSettings,
  metric,
  OVERHEAD,
  Runs,
  type Metric,
} from '../../src/studies/overhead/runs.js';
import type { Suite } from '../../src/studies/overhead/suite.js';
import { runInPool } from '../../src/studies/sweep/pool.js';
import { DEFAULT_CONFIG } from '../../src/chip/config.js';
import type { BenchmarkRow, BenchmarkTable } from '../protocol/tables.js';

const perMillion = (count: (replay: ReplayCosts) => number): Metric =>
  metric('drem', ({ replay, instructions }) => replay && (count(replay) / instructions) * 1e6);

const DEPENDENCIES = perMillion(
  ({ locks, barriers, data }) => locks.dependencies + barriers.dependencies + data.dependencies,
);
const RENDEZVOUS = perMillion(({ rendezvous }) => rendezvous.count);

/** It keeps to one processor, and leaves the rest to the runs. */
export function quickSweep(
  suite: Suite,
  folder: string,
  onProgress: (done: number, total: number) => void,
): Promise<Results> {
  const plan = planSweep(suite, {
    modes: ['single', 'redundant', 'drem'],
    pairs: [4],
    seeds: [1],
    config: DEFAULT_CONFIG,
    sweeps: new Map(),
  });
  return runBench(plan, {
    folder,
    executor: runInPool,
    workers: 1,
    onProgress: ({ done, total }) => onProgress(done, total),
  });
}

export function benchmarkTable(results: Results): BenchmarkTable {
  const { suite, runs } = results;
  const groups = new Runs(runs).by((run) => JSON.stringify([run.workload, run.pairs, describeSettings(run)]));
  return {
    suite,
    rows: groups.map(([, group]) => rowOf(group)).filter(({ seeds }) => seeds > 0),
    failedRuns: runs.filter(({ measurement }) => measurement === null).length,
    report: embeddedReport(results),
  };
}

function rowOf(runs: Runs): BenchmarkRow {
  const [{ workload, pairs, settings, memoryModel = null }] = runs.all;
  return {
    workload,
    pairs,
    settings,
    memoryModel,
    seeds: runs.values(cyclesIn('drem')).length,
    totalOverhead: runs.mean(OVERHEAD.total) ?? null,
    replayOverhead: runs.mean(OVERHEAD.replay) ?? null,
    cycles: runs.mean(cyclesIn('drem')) ?? 0,
    dependenciesPerMillion: runs.mean(DEPENDENCIES) ?? 0,
    rendezvousPerMillion: runs.mean(RENDEZVOUS) ?? 0,
  };
}
