/** Compares the cycles of two sweeps, over the runs that succeeded in both. */
import { groups, mean } from 'd3-array';
import type { Results } from './results.js';
import { describeSettings, keyOf, type Point } from './runs.js';

export interface Change extends Omit<Point, 'seed'> {
  readonly seeds: number;
  /** Mean cycles. */
  readonly before: number;
  readonly after: number;
  /** As a fraction of `before`. */
  readonly change: number;
}

export interface Difference {
  readonly what: string;
  readonly before: string;
  readonly after: string;
}

export interface Comparison {
  /** In how the two sweeps were set up. */
  readonly differences: readonly Difference[];
  readonly changes: readonly Change[];
  /** How many runs of each are left out, because they failed or have no successful partner. */
  readonly unmatched: { readonly before: number; readonly after: number };
}

export function compareResults(before: Results, after: Results): Comparison {
  // A key that only one of them swept has, in the other, the value of its configuration.
  const swept = [...new Set([before, after].flatMap(({ runs }) => Object.keys(runs.at(0)?.settings ?? {})))];
  const sweepsModels = [before, after].some(({ runs }) => runs.at(0)?.memoryModel !== undefined);
  const successes = ({ runs, config, memoryModel: only }: Results): (Point & { cycles: number })[] =>
    runs.flatMap(({ measurement, ...run }) => {
      const settings = Object.fromEntries(swept.map((key) => [key, run.settings[key] ?? config[key]]));
      const memoryModel = sweepsModels ? (run.memoryModel ?? only) : undefined;
      return measurement ? [{ ...run, settings, memoryModel, cycles: measurement.cycles }] : [];
    });
  const partners = new Map(successes(after).map((run) => [keyOf(run), run.cycles]));
  const matched = successes(before).filter((run) => partners.has(keyOf(run)));

  const changes = groups(matched, (run) =>
    JSON.stringify([run.workload, run.mode, run.pairs, describeSettings(run)]),
  ).map(([, runs]) => {
    const { workload, mode, pairs, settings, memoryModel } = runs[0];
    const before = mean(runs, (run) => run.cycles) as number;
    const after = mean(runs, (run) => partners.get(keyOf(run))) as number;
    return {
      workload,
      mode,
      pairs,
      settings,
      memoryModel,
      seeds: runs.length,
      before,
      after,
      change: after / before - 1,
    };
  });
  return {
    differences: differences(setupOf(before), setupOf(after)),
    changes,
    unmatched: { before: before.runs.length - matched.length, after: after.runs.length - matched.length },
  };
}

function setupOf({ drem, diversity, strict, memoryModel, config, workloads }: Results): Map<string, string> {
  return new Map([
    ['drem', `${drem.version} (${drem.build})`],
    ['diversity', strict ? `${diversity}, strict` : diversity],
    ['memory model', memoryModel],
    ...Object.entries(config).map(([key, value]) => [key, String(value)] as const),
    ...workloads.flatMap(({ name, command, sha256 }) => [
      [`command of ${name}`, command.join(' ')] as const,
      [`program of ${name}`, sha256.slice(0, 16)] as const,
    ]),
  ]);
}

function differences(earlier: Map<string, string>, later: Map<string, string>): Difference[] {
  return [...earlier].flatMap(([what, before]) => {
    const after = later.get(what) ?? before;
    return after === before ? [] : [{ what, before, after }];
  });
}
