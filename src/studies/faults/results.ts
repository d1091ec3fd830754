/** What a campaign finds. It is plain JSON, and the same campaign always gives the same. */
import { mean, median } from 'd3-array';
import type { Config } from '../../chip/config.js';
import type { MemoryModel } from '../../chip/core.js';

export const CAMPAIGN_VERSION = 1;

/** The columns besides the checkers': any of them, and DREM's own check with none of them. */
export const ANY_CHECKER = 'any checker';
export const DIVERGENCE = 'divergence';

export const MEANINGS = {
  detected: 'an alarm followed the fault, whether or not it would have done harm',
  missed: 'no alarm, and the program printed something else, ended differently or hung',
  masked: 'no alarm, and the program behaved as it does without the fault',
  'not-fired': 'the run gave the fault no opportunity',
  'false-alarm': 'an alarm came before the fault',
} as const;
export type Verdict = keyof typeof MEANINGS;

export interface Workload {
  readonly name: string;
  readonly program: string;
  readonly args: readonly string[];
}

export interface Observation {
  readonly verdict: Verdict;
  /** Of the first finding, or of the divergence. */
  readonly kind?: string;
  /** From the first firing to the alarm. */
  readonly latencyCycles?: number;
}

export interface Trial {
  readonly workload: string;
  readonly seed: number;
  /** As `--inject` takes it, or each of its parts, to repeat the run. */
  readonly fault: string;
  /** By checker, and for DIVERGENCE. */
  readonly observations: Readonly<Record<string, Observation>>;
}

export interface Tally extends Readonly<Record<Verdict, number>> {
  /** The detections, by the kind of alarm. */
  readonly kinds: Readonly<Record<string, number>>;
  readonly latencyCycles: { readonly median: number; readonly mean: number; readonly max: number } | null;
}

export interface FaultResults {
  readonly fault: string;
  readonly summary: string;
  /** By column. */
  readonly tallies: Readonly<Record<string, Tally>>;
  readonly trials: readonly Trial[];
  /** Why any jobs gave no trials. */
  readonly errors: readonly string[];
}

export interface CampaignResults {
  readonly version: typeof CAMPAIGN_VERSION;
  readonly drem: { readonly version: string; readonly build: string };
  readonly runs: number;
  readonly firstSeed: number;
  readonly repeats: boolean;
  readonly pairs: number;
  readonly memoryModel: MemoryModel;
  readonly config: Config;
  readonly checkers: readonly string[];
  readonly columns: readonly string[];
  readonly faults: readonly FaultResults[];
  /** The faults that this machine has no part for. */
  readonly skipped: readonly { readonly fault: string; readonly reason: string }[];
}

/** How many runs the fault fired in. */
export const fired = ({ detected, missed, masked }: Tally): number => detected + missed + masked;

const PRECEDENCE: readonly Verdict[] = ['false-alarm', 'detected', 'missed', 'masked', 'not-fired'];

export function observationOf({ observations }: Trial, column: string): Observation {
  if (column !== ANY_CHECKER) return observations[column];
  const rank = ({ verdict }: Observation): number => PRECEDENCE.indexOf(verdict);
  const [[kind, first]] = Object.entries(observations)
    .filter(([name]) => name !== DIVERGENCE)
    .sort(([, a], [, b]) => rank(a) - rank(b) || (a.latencyCycles ?? 0) - (b.latencyCycles ?? 0));
  // Here the kind of alarm is the checker that raised the first.
  return { ...first, kind };
}

export function tally(observations: readonly Observation[]): Tally {
  const having = (verdict: Verdict): Observation[] => observations.filter((each) => each.verdict === verdict);
  const kinds = new Map<string, number>();
  for (const { kind = '' } of having('detected')) kinds.set(kind, (kinds.get(kind) ?? 0) + 1);
  const latencies = observations.flatMap(({ latencyCycles }) => latencyCycles ?? []);
  return {
    ...(Object.fromEntries(PRECEDENCE.map((verdict) => [verdict, having(verdict).length])) as Record<
      Verdict,
      number
    >),
    kinds: Object.fromEntries(kinds),
    latencyCycles:
      latencies.length === 0
        ? null
        : {
            median: Math.round(median(latencies) ?? 0),
            mean: Math.round(mean(latencies) ?? 0),
            max: latencies.reduce((a, b) => Math.max(a, b)),
          },
  };
}
