/** `drem/studies`: what `drem bench`, `drem faults` and `drem litmus` do, with results as data. */
import { join } from 'node:path';
import { MODES, type Mode } from '../chip/chip.js';
import { resolveConfig } from '../chip/config.js';
import { MEMORY_MODELS, type MemoryModel } from '../chip/core.js';
import { oneOf, wholeNumber } from '../common/checks.js';
import { DremError } from '../common/errors.js';
import { printable } from '../common/text.js';
import { MAX_PAIRS, type RunOptions } from '../machine/options.js';
import { DIVERSITIES } from '../os/loader/layout.js';
import { runCampaign } from '../studies/faults/campaign.js';
import { planCampaign, type CampaignOptions } from '../studies/faults/plan.js';
import type { CampaignResults } from '../studies/faults/results.js';
import { runBench, type BenchOptions } from '../studies/overhead/bench.js';
import { planSweep } from '../studies/overhead/plan.js';
import type { Results } from '../studies/overhead/results.js';
import type { Suite } from '../studies/overhead/suite.js';
import { MAX_LOCAL_WORKERS, runInPool } from '../studies/sweep/pool.js';
import type { SweepProgress } from '../studies/sweep/sweep.js';
import { warnOfMisspellings } from './misspellings.js';
import { namesOf } from './names.js';

export { runLitmus, type LitmusOptions, type LitmusResult } from '../studies/litmus/litmus.js';
export type { LitmusTest } from '../studies/litmus/litmus-test.js';
export { parseLitmus, readLitmus } from '../studies/litmus/parser.js';
export { compareResults, type Comparison } from '../studies/overhead/compare.js';
export { readResults } from '../studies/overhead/results.js';
export { bundledSuite, readSuite, type Workload } from '../studies/overhead/suite.js';
export type { CampaignResults, Results, Suite, SweepProgress };

export interface StudyOptions {
  /** Keeps each finished job, so that the same study resumes where it stopped. */
  readonly folder: string;
  /** Jobs at once. Default: one for each processor. */
  readonly workers?: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: SweepProgress) => void;
  readonly onWarning?: (message: string) => void;
}

export interface BenchmarkOptions extends StudyOptions, Pick<RunOptions, 'config' | 'diversity' | 'strict'> {
  readonly suite: Suite;
  /** Default: `single`, `redundant` and `drem`. */
  readonly modes?: readonly Mode[];
  /** Default: 4. */
  readonly pairs?: readonly number[];
  /** Default: 1. */
  readonly seeds?: readonly number[];
  /** Default: `sc`. */
  readonly memoryModels?: readonly MemoryModel[];
  /** The values to try for keys of the hardware, such as `l1d.sizeBytes`. */
  readonly sweeps?: Readonly<Record<string, readonly number[]>>;
}

export interface FaultCampaignOptions extends StudyOptions, CampaignOptions {}

const STUDY = { folder: 1, workers: 1, signal: 1, onProgress: 1, onWarning: 1 } as const;
// prettier-ignore
const BENCHMARK_OPTIONS = namesOf<BenchmarkOptions>({
  ...STUDY, suite: 1, modes: 1, pairs: 1, seeds: 1, memoryModels: 1, sweeps: 1, config: 1, diversity: 1, strict: 1,
});
// prettier-ignore
const CAMPAIGN_OPTIONS = namesOf<FaultCampaignOptions>({
  ...STUDY, faults: 1, checkers: 1, runs: 1, seed: 1, rounds: 1, repeats: 1, argv: 1, pairs: 1, memoryModel: 1,
  config: 1, sysroot: 1,
});

/** Runs every workload at every combination of the lists, and gives what `results.json` holds. */
export async function benchmark(options: BenchmarkOptions): Promise<Results> {
  warnOfMisspellings(options, BENCHMARK_OPTIONS);
  const { suite, diversity, strict, sweeps = {} } = options;
  const {
    modes = ['single', 'redundant', 'drem'],
    pairs = [4],
    seeds = [1],
    memoryModels = ['sc'],
  } = options;
  if (!Array.isArray(suite?.workloads))
    throw new DremError(
      'A benchmark needs a suite.',
      "Give one from readSuite(file) or bundledSuite('quick').",
    );
  const plan = planSweep(suite, {
    modes: listOf('modes', modes).map((mode) => oneOf('mode', mode, MODES)),
    pairs: listOf('pairs', pairs).map((count) => wholeNumber('number of pairs', count, 1, MAX_PAIRS)),
    seeds: listOf('seeds', seeds).map((seed) => wholeNumber('seed', seed, 0)),
    memoryModels: listOf('memoryModels', memoryModels).map((model) =>
      oneOf('memory model', model, MEMORY_MODELS),
    ),
    sweeps: new Map(Object.entries(sweeps).map(([key, values]) => [key, listOf(key, values)])),
    config: resolveConfig(options.config),
    diversity: diversity && oneOf('diversity', diversity, DIVERSITIES),
    strict,
  });
  return runBench(plan, sweepFor(options));
}

/** Tries faults against checkers. The stress tests are left in `tests` under the folder. */
export async function faultCampaign(options: FaultCampaignOptions): Promise<CampaignResults> {
  warnOfMisspellings(options, CAMPAIGN_OPTIONS);
  const sweep = sweepFor(options);
  return runCampaign(planCampaign(options), join(options.folder, 'tests'), sweep);
}

function sweepFor({ folder, workers, signal, onProgress }: StudyOptions): BenchOptions {
  if (typeof folder !== 'string' || folder === '')
    throw new DremError('A study needs a folder for its jobs.', 'Give the option folder.');
  if (workers !== undefined) wholeNumber('number of workers', workers, 1, MAX_LOCAL_WORKERS);
  return { folder: join(folder, 'jobs'), executor: runInPool, workers, signal, onProgress };
}

function listOf<Value>(name: string, values: readonly Value[]): Value[] {
  if (Array.isArray(values) && values.length > 0) return [...new Set<Value>(values)];
  throw new DremError(`${printable(name)} has no values.`, 'Give an array of one or more.');
}
