/** Selects runs from a sweep's results, and averages over them. */
import { groups, max, mean } from 'd3-array';
import type { Measurement, Results, RunResult } from './results.js';

/** Where a run lies on the axes of its sweep. */
export type Point = Pick<RunResult, 'workload' | 'mode' | 'pairs' | 'seed' | 'settings' | 'memoryModel'>;

export const keyOf = ({ workload, mode, pairs, seed, settings, memoryModel }: Point): string =>
  JSON.stringify([workload, mode, pairs, seed, memoryModel, Object.entries(settings).sort()]);

type Swept = Pick<Point, 'settings'> & { readonly memoryModel?: string | null };

/** Such as "iFifo.entries=64 bloom.bits=1024", "tso", or nothing. */
export function describeSettings({ settings, memoryModel }: Swept): string {
  const assignments = Object.entries(settings).map(([key, value]) => `${key}=${value}`);
  return [memoryModel, ...assignments].filter(Boolean).join(' ');
}

/** A number that a successful run of one mode may have. */
export interface Metric {
  readonly mode: string;
  readonly read: (measurement: Measurement, run: RunResult) => number | null | undefined;
}

export const metric = (mode: string, read: Metric['read']): Metric => ({ mode, read });
export const cyclesIn = (mode: string): Metric => metric(mode, ({ cycles }) => cycles);
export const l2MissRate = (mode: string): Metric =>
  metric(mode, ({ l2Misses, l2Reads }) => l2Misses / l2Reads);

export const OVERHEAD = {
  /** Thesis section 6.2. */
  redundancy: metric('redundant', (_, { overhead }) => overhead.single),
  /** Thesis section 6.3. */
  replay: metric('drem', (_, { overhead }) => overhead.redundant),
  total: metric('drem', (_, { overhead }) => overhead.single),
};

export class Runs {
  constructor(readonly all: readonly RunResult[]) {}

  /** In order of first appearance. */
  by<Key>(key: (run: RunResult) => Key): [Key, Runs][] {
    return groups(this.all, key).map(([value, runs]) => [value, new Runs(runs)]);
  }

  byWorkload(): [string, Runs][] {
    return this.by((run) => run.workload);
  }

  distinct<Key>(key: (run: RunResult) => Key): Key[] {
    return [...new Set(this.all.map(key))];
  }

  atPairs(pairs: number): Runs {
    return new Runs(this.all.filter((run) => run.pairs === pairs));
  }

  values({ mode, read }: Metric): number[] {
    return this.all
      .map((run) => run.mode === mode && run.measurement && read(run.measurement, run))
      .filter((value): value is number => Number.isFinite(value));
  }

  mean(metric: Metric): number | undefined {
    return mean(this.values(metric));
  }

  /** Each workload counts once, however many of its runs succeeded. */
  meanOfWorkloads(metric: Metric): number | undefined {
    return mean(this.byWorkload(), ([, runs]) => runs.mean(metric));
  }
}

/** What a report concentrates on: the first value of each swept key, and then the largest machine. */
export interface Focus {
  readonly settings: string;
  readonly pairs: number;
  /** At those settings. */
  readonly scaling: Runs;
  /** At those settings and that many pairs. */
  readonly largest: Runs;
  /** At that many pairs, for each combination of settings. */
  readonly bySettings: readonly [string, Runs][];
}

export function focusOf(results: Results): Focus {
  const runs = new Runs(results.runs);
  const [settings, scaling] = runs.by(describeSettings).at(0) ?? ['', runs];
  const pairs = max(runs.all, (run) => run.pairs) ?? 0;
  return {
    settings,
    pairs,
    scaling,
    largest: scaling.atPairs(pairs),
    bySettings: runs.atPairs(pairs).by(describeSettings),
  };
}
