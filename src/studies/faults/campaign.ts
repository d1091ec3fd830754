/**
 * A fault-injection campaign: every fault of the catalog against every checker, over seeded runs. Each run's
 * seed decides its test, its timing and when the fault strikes, so a longer campaign extends a shorter one.
 */
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FAULTS } from '../../tools/faults/catalog.js';
import { DremError, hostReason, writeRemedy } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { writeWholeFile } from '../../common/whole-file.js';
import { compiledModule, currentBuild } from '../sweep/build.js';
import { runSweep, type Sweep } from '../sweep/sweep.js';
import { rowsOf, testsFor, type Campaign } from './plan.js';
import { CAMPAIGN_VERSION, observationOf, tally } from './results.js';
import type { CampaignResults, Trial, Workload } from './results.js';
import type { Job } from './trial.js';

const TRIALS_PER_JOB = 10;

/** The stress tests are written to `testFolder`, where `drem run` can repeat any run. */
export async function runCampaign(
  { faults: specs, machine, argv, tests, ...description }: Campaign,
  testFolder: string,
  sweep: Omit<Sweep<Job>, 'task' | 'jobs'>,
): Promise<CampaignResults> {
  const { runs, firstSeed, repeats, columns } = description;
  try {
    if (tests.size > 0) mkdirSync(testFolder, { recursive: true });
    for (const [name, bytes] of tests) writeWholeFile(join(testFolder, name), bytes, 0o755);
  } catch (error) {
    const problem = `Cannot write the stress tests to ${printable(testFolder)}: ${hostReason(error)}.`;
    throw new DremError(problem, writeRemedy(error, 'Choose another folder.'));
  }
  const workloadFor = (fault: string, seed: number): Workload => {
    if (argv.length > 0) return { name: argv[0], program: resolve(argv[0]), args: argv.slice(1) };
    const names = testsFor(fault);
    const name = names[seed % names.length];
    return { name, program: resolve(testFolder, name), args: [] };
  };

  const seeds = Array.from({ length: runs }, (_, index) => firstSeed + index);
  const jobs = specs.flatMap((fault) =>
    Array.from({ length: Math.ceil(runs / TRIALS_PER_JOB) }, (_, index): Job => {
      const own = seeds.slice(index * TRIALS_PER_JOB, (index + 1) * TRIALS_PER_JOB);
      const trials = own.map((seed) => ({ workload: workloadFor(fault, seed), seed }));
      return { fault, checkers: description.checkers, repeats, machine, trials };
    }),
  );
  const outcomes = await runSweep<Job, Trial[]>({
    ...sweep,
    task: compiledModule('studies/faults/trial.js'),
    jobs,
  });

  return {
    version: CAMPAIGN_VERSION,
    drem: currentBuild(),
    ...description,
    faults: specs.map((fault) => {
      const own = outcomes.filter((_, index) => jobs[index].fault === fault);
      const trials = own.flatMap((outcome) => ('result' in outcome ? outcome.result : []));
      return {
        fault,
        summary: rowsOf(fault, FAULTS)
          .map(({ summary }) => summary)
          .join('; '),
        tallies: Object.fromEntries(
          columns.map((column) => [column, tally(trials.map((trial) => observationOf(trial, column)))]),
        ),
        trials,
        errors: own.flatMap((outcome) => ('error' in outcome ? [outcome.error] : [])),
      };
    }),
  };
}
