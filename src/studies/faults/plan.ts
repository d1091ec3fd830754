/** Turns a campaign's options into the faults, checkers, machine and stress tests that it will use. */
import { resolve } from 'node:path';
import { CHECKERS, checkers } from '../../tools/checkers/catalog.js';
import { FAULTS, faults } from '../../tools/faults/catalog.js';
import { TRANSLATION_FAULTS } from '../../tools/faults/translation-faults.js';
import { wholeNumber } from '../../common/checks.js';
import { DremError } from '../../common/errors.js';
import { resolveConfig } from '../../chip/config.js';
import { Machine } from '../../machine/machine.js';
import { resolveOptions, type RunOptions } from '../../machine/options.js';
import type { Tool } from '../../machine/hooks/tool.js';
import type { Kind } from '../../machine/hooks/tool-spec.js';
import { remapTest } from './remap-test.js';
import { ANY_CHECKER, DIVERGENCE, type CampaignResults } from './results.js';
import { MIXES, sharingTest } from './sharing-test.js';
import { nameOf, partsOf } from './specs.js';
import type { TrialMachine } from './trial.js';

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
  // Options cannot be resolved without a program, and any stress test will do for that.
  const program = argv.at(0) ?? remapTest({ threads: 1, lineBytes: 0, rounds: 1 });
  const settings = resolveOptions({ ...options, memoryModel, program, engine: 'interpreter', strict: true });
  const { pairs } = settings;
  const config = resolveConfig(
    settings.config,
    argv.length > 0 ? {} : { 'limits.memoryBytes': TEST_MEMORY_BYTES },
  );
  // A fault refuses a machine that lacks its part only as it is attached.
  const tryOut = (tools: Tool[]): Machine => new Machine({ ...settings, config, mode: 'single', tools });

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
      tryOut(faults(...partsOf(fault)));
      return true;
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

/** The rows of a catalog that a specification names. */
export function rowsOf(fault: string, catalog: readonly Kind<Tool>[]): Kind<Tool>[] {
  return catalog.filter(({ name }) => partsOf(fault).some((part) => nameOf(part) === name));
}

export function testsFor(fault: string): readonly (keyof typeof MIXES | typeof REMAP)[] {
  return rowsOf(fault, TRANSLATION_FAULTS).length > 0 ? [REMAP] : SHARING_TESTS;
}
