/** The jobs of a comparison of race recorders: each workload once with no recorder, and once with each. */
import { least } from 'd3-array';
import type { MemoryModel } from '../../chip/core.js';
import { RECORDERS, checkMemoryModel, recorderFrom } from '../../tools/recorders/catalog.js';
import type { Job } from '../overhead/measure.js';
import { planSweep, type Axes } from '../overhead/plan.js';
import type { Suite } from '../overhead/suite.js';

/** Stands, among the recorders, for DREM's own traffic in the run with no recorder. */
export const M_FIFO = 'M-FIFO';

/** The papers measured from four to sixteen cores. Every recorder is meant for four. */
const PREFERRED_PAIRS = 4;

export interface RecorderJob extends Job {
  /** A specification, or M_FIFO. */
  readonly recorder: string;
}

export interface RecorderPlan {
  readonly suite: string;
  readonly pairs: number;
  readonly seed: number;
  readonly memoryModel: MemoryModel;
  readonly runs: readonly { readonly workload: string; readonly job: RecorderJob }[];
}

/** Each of `choices` is a specification, `each` for the catalog's recorders, or `all` for their variants too. */
export function planRecorders(suite: Suite, axes: Axes, choices: readonly string[]): RecorderPlan {
  const [[memoryModel = 'sc'] = [], [seed]] = [axes.memoryModels, axes.seeds];
  const pairs = least(axes.pairs, (count) => Math.abs(Math.log2(count / PREFERRED_PAIRS))) ?? PREFERRED_PAIRS;
  const specs = new Set(choices.flatMap((choice) => expand(choice, memoryModel)));
  const point = { modes: ['drem'], pairs: [pairs], seeds: [seed], memoryModels: [memoryModel] } as const;
  const { runs } = planSweep(suite, { ...axes, ...point, sweeps: new Map() });
  return {
    suite: suite.name,
    pairs,
    seed,
    memoryModel,
    runs: runs.flatMap(({ point: { workload }, job }) =>
      [M_FIFO, ...specs].map((recorder) => ({ workload, job: { ...job, recorder } })),
    ),
  };
}

function expand(choice: string, memoryModel: MemoryModel): string[] {
  if (choice !== 'each' && choice !== 'all') {
    checkMemoryModel(recorderFrom(choice), memoryModel);
    return [choice];
  }
  return RECORDERS.filter(({ refusesTso }) => memoryModel === 'sc' || refusesTso === undefined).flatMap(
    ({ name, variants = [] }) => [
      name,
      ...(choice === 'all' ? variants.map((each) => `${name}:${each}`) : []),
    ],
  );
}
