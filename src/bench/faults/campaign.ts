/**
 * A fault-injection campaign: every fault of the catalog against every checker, over seeded runs. Each run's
 * seed decides its test, its timing and when the fault strikes, so a longer campaign extends a shorter one.
 */
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { CHECKERS, FAULTS, checkers, faults } from '../../checkers/catalog.js';
import { TRANSLATION_FAULTS } from '../../checkers/translation/translation-faults.js';
import { DremError } from '../../common/errors.js';
import { resolveConfig } from '../../machine/config.js';
import { Machine } from '../../machine/machine.js';
import { resolveOptions, wholeNumber, type RunOptions } from '../../machine/options.js';
import type { Tool } from '../../machine/tool.js';
import { compiledModule, currentBuild } from '../sweep/build.js';
import { runSweep, type Sweep } from '../sweep/sweep.js';
import { remapTest } from './remap-test.js';
import {
  ANY_CHECKER,
  CAMPAIGN_VERSION,
  DIVERGENCE,
  nameOf,
  observationOf,
  partsOf,
  tally,
} from './results.js';
import type { CampaignResults, Trial, Workload } from './results.js';
import { MIXES, sharingTest } from './sharing-test.js';
import type { Job, TrialMachine } from './trial.js';

export interface CampaignOptions extends Pick<RunOptions, 'pairs' | 'memoryModel' | 'config' | 'sysroot'> {
  /** Specifications, as for `drem run`. Default: the whole catalog. */
  readonly faults?: readonly string[];
  readonly checkers?: readonly string[];
  /** For each fault. */
  readonly runs?: number;
  readonly seed?: number;
  /** The length of the stress tests. */
  readonly rounds?: number;
  readonly repeats?: boolean;
  /** A program and its arguments, in place of the stress tests. */
  readonly argv?: readonly string[];
}

export interface Campaign extends Omit<CampaignResults, 'version' | 'drem' | 'faults'> {
  readonly faults: readonly string[];
  readonly machine: TrialMachine;
  readonly argv: readonly string[];
  /** The stress tests that it needs, by name. */
  readonly tests: ReadonlyMap<string, Uint8Array>;
}

const DEFAULTS = { runs: 10, rounds: 4 };
const MAX_RUNS = 10_000;
const MAX_ROUNDS = 100_000;
const TRIALS_PER_JOB = 10;
/** Enough for any stress test. The host collects garbage by the size of the arenas that it has reserved. */
const TEST_MEMORY_BYTES = 2 ** 25;
const REMAP = 'remap';
const SHARING_TESTS = Object.keys(MIXES) as (keyof typeof MIXES)[];

/** Checks all that can be checked before a worker starts. */
export function planCampaign(options: CampaignOptions): Campaign {
  const { argv = [], repeats = false, memoryModel = 'tso', sysroot } = options;
  const runs = wholeNumber('number of runs', options.runs ?? DEFAULTS.runs, 1, MAX_RUNS);
  const firstSeed = wholeNumber('seed', options.seed ?? 1, 0, Number.MAX_SAFE_INTEGER - MAX_RUNS);
  const rounds = wholeNumber('number of rounds', options.rounds ?? DEFAULTS.rounds, 1, MAX_ROUNDS);
  const program = argv.at(0) ?? remapTest({ threads: 1, lineBytes: 0, rounds: 1 });
  const settings = resolveOptions({ ...options, memoryModel, program, engine: 'interpreter' });
  const { pairs } = settings;
  const config = resolveConfig(
    settings.config,
    argv.length > 0 ? {} : { 'limits.memoryBytes': TEST_MEMORY_BYTES },
  );
  const tryOut = (tools: Tool[]): unknown => new Machine({ ...settings, config, mode: 'single', tools });

  const chosen = [...new Set(options.checkers ?? CHECKERS.map(({ name }) => name))];
  const names = checkers(...chosen).map(({ name }) => name);
  if (chosen.some((spec) => /[:,]\s*save\s*=/.test(spec)))
    throw new DremError(
      'A campaign cannot save logs: its runs would share the file.',
      'Repeat one run with drem run.',
    );

  const skipped: { fault: string; reason: string }[] = [];
  const possible = [...new Set(options.faults ?? FAULTS.map(({ name }) => name))].filter((fault) => {
    try {
      return tryOut(faults(...partsOf(fault)));
    } catch (error) {
      if (options.faults || !(error instanceof DremError)) throw error;
      skipped.push({ fault, reason: error.problem });
      return false;
    }
  });

  const shape = { threads: pairs, lineBytes: config.lineBytes, rounds };
  const needed = new Set(argv.length > 0 ? [] : possible.flatMap(testsFor));
  return {
    runs,
    firstSeed,
    repeats,
    pairs,
    memoryModel,
    config,
    checkers: chosen,
    columns: [...names, ...(names.length > 1 ? [ANY_CHECKER] : []), DIVERGENCE],
    faults: possible,
    skipped,
    machine: { pairs, memoryModel, config, sysroot, cwd: resolve('.') },
    argv,
    tests: new Map(
      [...needed].map((name) => [name, name === REMAP ? remapTest(shape) : sharingTest(name, shape)]),
    ),
  };
}

function rowsOf(fault: string, catalog: typeof FAULTS): typeof FAULTS {
  return catalog.filter(({ name }) => partsOf(fault).some((part) => nameOf(part) === name));
}

function testsFor(fault: string): readonly (keyof typeof MIXES | typeof REMAP)[] {
  return rowsOf(fault, TRANSLATION_FAULTS).length > 0 ? [REMAP] : SHARING_TESTS;
}

/** The stress tests are written to `testFolder`, where `drem run` can repeat any run. */
export async function runCampaign(
  { faults: specs, machine, argv, tests, ...description }: Campaign,
  testFolder: string,
  sweep: Omit<Sweep<Job>, 'task' | 'jobs'>,
): Promise<CampaignResults> {
  const { runs, firstSeed, repeats, columns } = description;
  if (tests.size > 0) mkdirSync(testFolder, { recursive: true });
  for (const [name, bytes] of tests)
    writeFileAtomic.sync(join(testFolder, name), Buffer.from(bytes), { mode: 0o755 });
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
    task: compiledModule('bench/faults/trial.js'),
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
