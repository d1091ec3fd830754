/** The words and sums that the terminal's tables and the page share. */
import { counted, grouped } from '../../common/text.js';
import { observationOf, tally, type CampaignResults, type Tally } from './results.js';

export function describeCampaign({ runs, firstSeed, repeats, pairs, memoryModel }: CampaignResults): string {
  const firing = repeats ? 'firing at its own rate' : 'firing once at a seeded time';
  const machine = `${counted(pairs, 'pair')} under ${memoryModel.toUpperCase()}`;
  return `Each fault had ${counted(runs, 'run')} from seed ${firstSeed} on ${machine}, ${firing}.`;
}

/** Each column's tally over all faults. */
export function totals({ columns, faults }: CampaignResults): Tally[] {
  const trials = faults.flatMap((fault) => fault.trials);
  return columns.map((column) => tally(trials.map((trial) => observationOf(trial, column))));
}

export const describeCounts = ({ detected, missed, masked }: Tally): string =>
  `${detected}/${missed}/${masked}`;

export const describeLatency = ({ latencyCycles }: Tally): string =>
  latencyCycles ? grouped(latencyCycles.median) : '-';

/** `warn` has both detections and misses, and `muted` neither. */
export function toneOf({ detected, missed }: Tally): 'good' | 'warn' | 'bad' | 'muted' {
  if (missed > 0) return detected > 0 ? 'warn' : 'bad';
  return detected > 0 ? 'good' : 'muted';
}

/** What is wrong with drem itself, or with the campaign: false alarms, and jobs that gave no result. */
export function troubles({ faults }: CampaignResults): string[] {
  return faults.flatMap(({ fault, trials, errors }) => [
    ...[...new Set(errors)].map((error) => `${fault}: a job failed: ${error}`),
    ...trials.flatMap(({ workload, seed, observations }) =>
      Object.entries(observations)
        .filter(([, { verdict }]) => verdict === 'false-alarm')
        .map(
          ([column]) =>
            `${fault}: ${column} raised an alarm before the fault, in ${workload} with seed ${seed}`,
        ),
    ),
  ]);
}
