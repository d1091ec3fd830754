/** Runs a planned benchmark sweep, and joins its jobs into results. */
import type { Job, Measured } from './measure.js';
import type { Plan } from './plan.js';
import { RESULTS_VERSION, type Results } from './results.js';
import { keyOf, type Point } from './runs.js';
import { compiledModule, currentBuild } from '../sweep/build.js';
import { runSweep, type Outcome, type Sweep } from '../sweep/sweep.js';

export type BenchOptions = Omit<Sweep<Job>, 'task' | 'jobs'>;

export async function runBench({ runs, ...description }: Plan, options: BenchOptions): Promise<Results> {
  const drem = currentBuild();
  const outcomes = await runSweep<Job, Measured>({
    ...options,
    task: compiledModule('studies/overhead/measure.js'),
    jobs: runs.map(({ job }) => job),
  });

  const measured = runs.map(({ point }, index) => ({ ...point, ...measuredBy(outcomes[index]) }));
  const cycles = new Map(measured.map((run) => [keyOf(run), run.measurement?.cycles]));
  const overhead = (run: Point, mode: string): number | null => {
    const [own, baseline] = [cycles.get(keyOf(run)), cycles.get(keyOf({ ...run, mode }))];
    return own && baseline ? own / baseline - 1 : null;
  };
  return {
    version: RESULTS_VERSION,
    drem,
    ...description,
    runs: measured.map((run) => ({
      ...run,
      overhead: { single: overhead(run, 'single'), redundant: overhead(run, 'redundant') },
    })),
  };
}

function measuredBy(outcome: Outcome<Measured>): Measured {
  return 'result' in outcome
    ? outcome.result
    : { status: 'error', problem: outcome.error, warnings: [], measurement: null };
}
