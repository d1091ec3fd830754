/** Turns a suite and the axes of a sweep into jobs. Whatever is sure to fail is refused before any job runs. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { DremError, hostReason } from '../../common/errors.js';
import { grouped, printable } from '../../common/text.js';
import type { Mode } from '../../chip/chip.js';
import { resolveConfig, type Config } from '../../chip/config.js';
import type { MemoryModel } from '../../chip/core.js';
import { resolveOptions, type RunOptions } from '../../machine/options.js';
import { DEFAULT_DIVERSITY } from '../../os/loader/layout.js';
import type { Job } from './measure.js';
import type { Results } from './results.js';
import type { Point } from './runs.js';
import { THREADS, type Suite, type Workload } from './suite.js';
import { digestOf } from '../sweep/inputs.js';

export const MAX_JOBS = 20_000;
const MAX_STDIN_MIB = 256;

export interface Axes extends Pick<RunOptions, 'diversity' | 'strict'> {
  /** Default: `sc`. */
  readonly memoryModels?: readonly MemoryModel[];
  readonly modes: readonly Mode[];
  readonly pairs: readonly number[];
  readonly seeds: readonly number[];
  readonly config: Config;
  /** The values of each swept hardware key. Every combination runs. */
  readonly sweeps: ReadonlyMap<string, readonly number[]>;
}

export interface Plan extends Omit<Results, 'version' | 'drem' | 'runs' | 'recorders'> {
  readonly runs: readonly { readonly point: Point; readonly job: Job }[];
}

type Launch = Omit<Job, 'mode' | 'seed' | 'config' | 'memoryModel' | 'diversity'>;

export function planSweep(suite: Suite, axes: Axes): Plan {
  const { modes, pairs, seeds, sweeps, memoryModels = ['sc'], diversity = DEFAULT_DIVERSITY } = axes;
  const policy = axes.strict ? { strict: true } : {};
  const total = [suite.workloads, memoryModels, modes, pairs, seeds, ...sweeps.values()].reduce(
    (product, { length }) => product * length,
    1,
  );
  if (total > MAX_JOBS) {
    throw new DremError(
      `This sweep has ${grouped(total)} jobs, and the limit is ${grouped(MAX_JOBS)}.`,
      'Give fewer values, or split it into several sweeps.',
    );
  }
  const machines = memoryModels.flatMap((memoryModel) =>
    combinations(sweeps).map((settings) => ({
      swept: memoryModels.length > 1 ? { settings, memoryModel } : { settings },
      hardware: { memoryModel, config: resolveConfig(axes.config, settings) },
    })),
  );
  const launches = suite.workloads.map((workload) => blaming(workload, () => launchesOf(workload, pairs)));
  return {
    suite: suite.name,
    diversity,
    ...policy,
    memoryModel: memoryModels.join(),
    config: Object.fromEntries(
      flattened(axes.config).filter(([key]) => key !== 'version' && !sweeps.has(key)),
    ),
    workloads: suite.workloads.map(({ name, counterpart, program, args, stdin }, index) => ({
      name,
      counterpart,
      command: [program, ...args, ...(stdin === undefined ? [] : ['<', stdin])],
      sha256: launches[index][0].sha256,
    })),
    runs: suite.workloads.flatMap(({ name }, index) =>
      machines.flatMap(({ swept, hardware }) =>
        launches[index].flatMap((launch) =>
          seeds.flatMap((seed) =>
            modes.map((mode) => ({
              point: { workload: name, mode, pairs: launch.pairs, seed, ...swept },
              job: { ...launch, mode, seed, diversity, ...policy, ...hardware },
            })),
          ),
        ),
      ),
    ),
  };
}

function combinations(sweeps: Axes['sweeps']): Point['settings'][] {
  return [...sweeps].reduce<Point['settings'][]>(
    (earlier, [key, values]) =>
      earlier.flatMap((settings) => values.map((value) => ({ ...settings, [key]: value }))),
    [{}],
  );
}

function flattened(config: Config): [key: string, value: number][] {
  return Object.entries(config).flatMap(([key, value]): [string, number][] =>
    typeof value === 'number'
      ? [[key, value]]
      : Object.entries<number>(value).map(([member, each]) => [`${key}.${member}`, each]),
  );
}

/** How the workload starts, for each number of pairs. */
function launchesOf(workload: Workload, pairCounts: readonly number[]): Launch[] {
  const { cwd, outputs, maxInstructions } = workload;
  checkPath(cwd, 'working directory', 'folder');
  const program = resolve(cwd, workload.program);
  const { sandbox } = resolveOptions({ ...workload, program, stdin: '' });
  const common = {
    program,
    sha256: digestOf(program),
    argv0: workload.program,
    cwd,
    outputs,
    maxInstructions,
  };
  return pairCounts.map((pairs) => {
    const fill = (template: string): string => template.replaceAll(THREADS, String(pairs));
    const stdin = workload.stdin && resolve(cwd, fill(workload.stdin));
    if (stdin) checkPath(stdin, 'stdin', 'file');
    return {
      ...common,
      sysroot: sandbox.sysroot && resolve(sandbox.sysroot),
      pairs,
      stdin,
      args: workload.args.map(fill),
      env: Object.fromEntries(Object.entries(workload.env).map(([name, value]) => [name, fill(value)])),
    };
  });
}

function checkPath(path: string, what: string, kind: 'file' | 'folder'): void {
  try {
    const stats = statSync(path);
    if (!(kind === 'file' ? stats.isFile() : stats.isDirectory())) throw new Error(`it is not a ${kind}`);
    if (stats.size > MAX_STDIN_MIB * 2 ** 20) throw new Error(`it is larger than ${MAX_STDIN_MIB} MiB`);
  } catch (error) {
    throw new DremError(
      `Cannot use ${printable(path)} as its ${what}: ${hostReason(error)}.`,
      'cwd is relative to the suite file, and program and stdin to cwd.',
    );
  }
}

function blaming<Value>({ name }: Workload, action: () => Value): Value {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof DremError)) throw error;
    throw new DremError(`Workload "${printable(name)}": ${error.problem}`, error.remedy);
  }
}
