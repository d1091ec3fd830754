/** Runs a comparison of race recorders, and sums it up for each. */
import { groups, max, mean, sum } from 'd3-array';
import { recorderFrom } from '../../tools/recorders/catalog.js';
import type { Traits } from '../../tools/recorders/recorder.js';
import type { BenchOptions } from '../overhead/bench.js';
import type { RecorderResults, RecorderRun } from '../overhead/results.js';
import { compiledModule } from '../sweep/build.js';
import { runSweep } from '../sweep/sweep.js';
import type { HostTimes, RecorderMeasured } from './measure.js';
import { M_FIFO, type RecorderJob, type RecorderPlan } from './plan.js';

export interface TimedRun extends RecorderRun {
  readonly times: HostTimes | null;
}

export interface RecorderComparison extends RecorderResults {
  readonly runs: TimedRun[];
}

/** Means are over the workloads that succeeded. Rates are in bytes per thousand instructions. */
export interface RecorderSummary {
  readonly recorder: string;
  readonly runs: readonly TimedRun[];
  readonly rate: number | undefined;
  readonly worstRate: number | undefined;
  readonly compressedRate: number | undefined;
  /** Only beside a recorder's default settings, which are its paper's. */
  readonly paper: Traits['paper'] | undefined;
  /** As multiples of the host time of the same runs with no recorder. */
  readonly recordTime: number | undefined;
  readonly replayTime: number | undefined;
  readonly replaySeconds: number | undefined;
}

export async function compareRecorders(
  { runs, ...point }: RecorderPlan,
  options: BenchOptions,
): Promise<RecorderComparison> {
  const outcomes = await runSweep<RecorderJob, RecorderMeasured>({
    ...options,
    task: compiledModule('studies/recorders/measure.js'),
    jobs: runs.map(({ job }) => job),
  });
  return {
    ...point,
    runs: runs.map(({ workload, job: { recorder } }, index) => {
      const outcome = outcomes[index];
      const measured =
        'result' in outcome ? outcome.result : { problem: outcome.error, log: null, times: null };
      return { workload, recorder, ...measured };
    }),
  };
}

/** results.json holds nothing that depends on the host. */
export function withoutTimes(comparison: RecorderComparison): RecorderResults {
  const runs = comparison.runs.map(({ workload, recorder, problem, log }) => ({
    workload,
    recorder,
    problem,
    log,
  }));
  return { ...comparison, runs };
}

export function rateOf(
  { log }: RecorderRun,
  size: 'bytes' | 'compressedBytes' = 'bytes',
): number | undefined {
  const bytes = log?.[size] ?? null;
  return log && bytes !== null ? (1000 * bytes) / log.instructions : undefined;
}

export function summarize({ runs: all }: RecorderComparison): RecorderSummary[] {
  const plainSeconds = new Map(
    all.flatMap(({ workload, recorder, times }) =>
      recorder === M_FIFO && times ? [[workload, times.runSeconds]] : [],
    ),
  );
  return groups(all, ({ recorder }) => recorder).map(([recorder, runs]) => {
    const timed = runs.filter(({ workload, times }) => times && plainSeconds.has(workload));
    const seconds = (key: keyof HostTimes): number | undefined =>
      recorder === M_FIFO || timed.length === 0 ? undefined : sum(timed, ({ times }) => times?.[key]);
    const relative = (total: number | undefined): number | undefined =>
      total && total / sum(timed, ({ workload }) => plainSeconds.get(workload));
    return {
      recorder,
      runs,
      rate: mean(runs, (run) => rateOf(run)),
      worstRate: max(runs, (run) => rateOf(run)),
      compressedRate: mean(runs, (run) => rateOf(run, 'compressedBytes')),
      paper: recorder === M_FIFO || recorder.includes(':') ? undefined : recorderFrom(recorder).paper,
      recordTime: relative(seconds('runSeconds')),
      replayTime: relative(seconds('replaySeconds')),
      replaySeconds: seconds('replaySeconds'),
    };
  });
}
