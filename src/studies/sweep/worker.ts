/** Carries out one order, in a pool's thread or a Slurm task. The worker itself keeps the result. */
import { pathToFileURL } from 'node:url';
import { DremError } from '../../common/errors.js';
import { currentBuild } from './build.js';
import { Inputs } from './inputs.js';
import { keep, type Order, type Task } from './order.js';

/** The build that this worker's modules came from. */
let loaded: string | undefined;

export default async function carryOut(order: Order): Promise<void> {
  const { default: task } = (await import(pathToFileURL(order.task).href)) as {
    default: Task<unknown, unknown>;
  };
  loaded ??= currentBuild().build;
  if (loaded !== order.build)
    throw new DremError('drem was rebuilt during the sweep.', 'Run the command again.');
  const inputs = new Inputs();
  const result = await task(order.job, inputs);
  keep(order, { inputs: inputs.all, result });
}
