/** `drem bench`: plans a sweep, runs it and reports. */
import { runBench } from '../../studies/overhead/bench.js';
import { planSweep } from '../../studies/overhead/plan.js';
import { compareRecorders, type RecorderComparison } from '../../studies/recorders/comparison.js';
import { OutputFolder } from '../../studies/overhead/report/folder.js';
import { describePoint } from '../../studies/overhead/report/format.js';
import { formatRecorders } from '../../studies/overhead/report/recorders.js';
import { formatResults } from '../../studies/overhead/report/terminal.js';
import type { Results } from '../../studies/overhead/results.js';
import { MAX_LOCAL_WORKERS, runInPool } from '../../studies/sweep/pool.js';
import { runOnSlurm } from '../../studies/sweep/slurm.js';
import { oneOf, wholeNumber } from '../../common/checks.js';
import { DremError } from '../../common/errors.js';
import { counted, grouped, printable } from '../../common/text.js';
import { say } from '../terminal.js';
import { SOME_RUNS_FAILED, attended } from './attended-sweep.js';
import { axesFrom, recorderPlanFrom, suiteFrom, type BenchFlags } from './bench-flags.js';

const EXECUTORS = {
  local: { executor: runInPool, maxWorkers: MAX_LOCAL_WORKERS },
  slurm: { executor: runOnSlurm, maxWorkers: 1000 },
};
const MAX_FAILURES_SHOWN = 10;

export async function sweepCommand(flags: BenchFlags): Promise<void> {
  if (flags.out === undefined)
    throw new DremError('drem bench needs a folder for its results.', 'Add --out DIR.');
  const { executor, maxWorkers } =
    EXECUTORS[oneOf('executor', flags.executor ?? 'local', ['local', 'slurm'])];
  const workers =
    flags.workers === undefined ? undefined : wholeNumber('number of workers', flags.workers, 1, maxWorkers);
  const [suite, axes] = [suiteFrom(flags), axesFrom(flags)];
  const plan = planSweep(suite, axes);
  const recorderPlan = recorderPlanFrom(flags, suite, axes);
  const folder = new OutputFolder(flags.out);

  const options = { folder: folder.jobs, executor, workers };
  const results = await attended((watching) => runBench(plan, { ...options, ...watching }));
  const recorders =
    results &&
    recorderPlan &&
    (await attended((watching) => compareRecorders(recorderPlan, { ...options, ...watching })));
  if (!results || (recorderPlan && !recorders)) return;
  const previous = folder.write(results, recorders);
  console.log(formatResults(results));
  if (recorders) console.log(`\n${formatRecorders(recorders)}`);
  reportTrouble(results);
  if (recorders) reportRecorderTrouble(recorders);
  if (previous) say(`the results that were there are now ${printable(previous)}`);
  say(`wrote ${printable(folder.page)}, and results.json and results.csv beside it`);
}

function reportRecorderTrouble({ runs }: RecorderComparison): void {
  const failed = runs.filter(({ problem }) => problem !== null);
  for (const { workload, recorder, problem } of failed.slice(0, MAX_FAILURES_SHOWN))
    say(printable(`${workload} with ${recorder}: ${problem}`), 'error');
  if (failed.length > 0) process.exitCode = SOME_RUNS_FAILED;
}

function reportTrouble({ runs }: Results): void {
  const warnings = new Set(
    runs.flatMap(({ workload, warnings }) => warnings.map((text) => `${workload}: ${text}`)),
  );
  for (const warning of warnings) say(printable(warning), 'warning');

  const failed = runs.filter(({ status }) => status !== 'ok');
  if (failed.length === 0) return;
  for (const run of failed.slice(0, MAX_FAILURES_SHOWN))
    say(printable(`${describePoint(run)}: ${run.problem}`), 'error');
  say(
    `the figures leave out ${grouped(failed.length)} of ${counted(runs.length, 'run')}; results.csv says what became of each`,
  );
  process.exitCode = SOME_RUNS_FAILED;
}
