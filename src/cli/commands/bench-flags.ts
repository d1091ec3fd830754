/** Turns the flags of `drem bench` into a suite and the axes to sweep. */
import { range } from 'd3-array';
import { MAX_JOBS, type Axes } from '../../studies/overhead/plan.js';
import { planRecorders, type RecorderPlan } from '../../studies/recorders/plan.js';
import { bundledSuite, readSuite, type Suite } from '../../studies/overhead/suite.js';
import { SIZES } from '../../studies/overhead/workloads.js';
import { oneOf, wholeNumber } from '../../common/checks.js';
import { DremError } from '../../common/errors.js';
import { grouped, printable } from '../../common/text.js';
import { MODES } from '../../chip/chip.js';
import { MEMORY_MODELS } from '../../chip/core.js';
import { MAX_PAIRS } from '../../machine/options.js';
import { assignment, configFrom, numeric, type ConfigFlags } from '../machine-options.js';

export interface BenchFlags extends ConfigFlags, Pick<Axes, 'diversity' | 'strict'> {
  readonly memoryModel?: string[];
  readonly out?: string;
  readonly quick?: boolean;
  readonly suite?: string;
  readonly size?: string;
  readonly workloads?: string[];
  readonly modes?: string[];
  readonly pairs?: string[];
  readonly seeds?: string[];
  readonly sweep?: string[];
  readonly recorders?: string[];
  readonly executor?: string;
  readonly workers?: number;
}

const DEFAULTS = {
  full: { size: 'standard', pairs: ['1,2,4,8,16'], seeds: ['1-3'] },
  quick: { size: 'quick', pairs: ['1,4,16'], seeds: ['1'] },
};
const QUICK_RECORDER_WORKLOADS = ['raytrace'];
const DEFAULT_MODES = ['single,redundant,drem'];

const defaultsFor = ({ quick }: BenchFlags): typeof DEFAULTS.full => (quick ? DEFAULTS.quick : DEFAULTS.full);
const distinct = <Item>(items: readonly Item[]): Item[] => [...new Set(items)];
const items = (list: string): string[] => list.split(',').map((item) => item.trim());

function numbers(flag: string, lists: readonly string[]): number[] {
  const values = new Set<number>();
  for (const item of lists.flatMap(items)) {
    const [first, last = first] = (/^(\d+) *- *(\d+)$/.exec(item)?.slice(1) ?? [item]).map(numeric(flag));
    if (last < first) throw new DremError(`${flag} cannot be "${item}".`, 'Put the smaller number first.');
    if (values.size + last - first >= MAX_JOBS) {
      throw new DremError(
        `${flag} has too many values: a sweep is limited to ${grouped(MAX_JOBS)} jobs.`,
        'Give fewer.',
      );
    }
    for (const value of [first, ...range(first + 1, last + 1)]) values.add(value);
  }
  return [...values];
}

export function suiteFrom(flags: BenchFlags): Suite {
  if (flags.suite !== undefined && flags.size !== undefined) {
    throw new DremError('--size applies only to the bundled workloads.', 'Put the sizes in the suite file.');
  }
  const suite =
    flags.suite === undefined
      ? bundledSuite(oneOf('size', flags.size ?? defaultsFor(flags).size, SIZES))
      : readSuite(flags.suite);
  if (!flags.workloads) return suite;
  const names = suite.workloads.map(({ name }) => name);
  // A name may itself hold a comma.
  const chosen = flags.workloads
    .flatMap((list) => (names.includes(list) ? [list] : items(list)))
    .map((name) => oneOf('workload', printable(name), names.map(printable)));
  return { ...suite, workloads: suite.workloads.filter(({ name }) => chosen.includes(printable(name))) };
}

/** Unless they are asked for, recorders are compared only on small inputs, since most need the interpreter. */
export function recorderPlanFrom(flags: BenchFlags, suite: Suite, axes: Axes): RecorderPlan | undefined {
  if (flags.recorders === undefined) {
    const isWhole = [flags.suite, flags.workloads, flags.modes].every((choice) => choice === undefined);
    const small = suiteFrom({ size: 'quick', workloads: flags.quick ? QUICK_RECORDER_WORKLOADS : undefined });
    return isWhole ? planRecorders(small, axes, ['each']) : undefined;
  }
  // The commas of a specification separate its options.
  const choices = flags.recorders.flatMap((list) => list.split(/,(?![^,:]*=)/).map((item) => item.trim()));
  return choices.includes('none') ? undefined : planRecorders(suite, axes, choices);
}

export function axesFrom(flags: BenchFlags): Axes {
  const { modes = DEFAULT_MODES, pairs = defaultsFor(flags).pairs, seeds = defaultsFor(flags).seeds } = flags;
  const sweeps = new Map<string, number[]>();
  for (const text of flags.sweep ?? []) {
    const [name, list] = assignment('--sweep', text, 'iFifo.entries=512,128,32');
    const key = name.trim();
    sweeps.set(key, distinct([...(sweeps.get(key) ?? []), ...numbers(`--sweep ${printable(key)}`, [list])]));
  }
  return {
    modes: distinct(modes.flatMap(items).map((mode) => oneOf('mode', mode, MODES))),
    pairs: numbers('--pairs', pairs)
      .map((count) => wholeNumber('number of pairs', count, 1, MAX_PAIRS))
      .sort((a, b) => a - b),
    seeds: numbers('--seeds', seeds).map((seed) => wholeNumber('seed', seed, 0)),
    sweeps,
    config: configFrom(flags),
    diversity: flags.diversity,
    strict: flags.strict,
    memoryModels:
      flags.memoryModel &&
      distinct(flags.memoryModel.flatMap(items).map((model) => oneOf('memory model', model, MEMORY_MODELS))),
  };
}
