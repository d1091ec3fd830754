/** Reduces a sweep's results to one row for each workload and machine. */
import type { Measurement, Results, RunResult } from '../../src/bench/results.js';
import type { BenchmarkRow, BenchmarkTable } from '../protocol/tables.js';

type Measured = RunResult & { measurement: Measurement };

export function benchmarkTable({ suite, runs }: Results): BenchmarkTable {
  const groups = new Map<string, Measured[]>();
  for (const run of runs.filter((run): run is Measured => run.mode === 'drem' && run.measurement !== null)) {
    const key = JSON.stringify([run.workload, run.pairs, run.settings]);
    groups.set(key, [...(groups.get(key) ?? []), run]);
  }
  const failedRuns = runs.filter(({ measurement }) => measurement === null).length;
  return { suite, rows: [...groups.values()].map(rowOf), failedRuns };
}

function rowOf(runs: readonly Measured[]): BenchmarkRow {
  const [{ workload, pairs, settings }] = runs;
  const mean = (read: (run: Measured) => number | null): number | null => {
    const values = runs.map(read).filter((value) => value !== null);
    return values.length > 0 ? values.reduce((sum, value) => sum + value) / values.length : null;
  };
  const perMillion = (count: (replay: NonNullable<Measurement['replay']>) => number): number =>
    mean(({ measurement: { replay, instructions } }) => replay && (count(replay) / instructions) * 1e6) ?? 0;
  return {
    ...{ workload, pairs, settings, seeds: runs.length },
    totalOverhead: mean(({ overhead }) => overhead.single),
    replayOverhead: mean(({ overhead }) => overhead.redundant),
    cycles: mean(({ measurement }) => measurement.cycles) ?? 0,
    dependenciesPerMillion: perMillion(
      ({ locks, barriers, data }) => locks.dependencies + barriers.dependencies + data.dependencies,
    ),
    rendezvousPerMillion: perMillion(({ rendezvous }) => rendezvous.count),
  };
}
