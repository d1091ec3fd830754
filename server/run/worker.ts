/** The thread that simulates one run for a client. */
import { PassThrough } from 'node:stream';
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { prepareAttack } from '../../src/attacks/attack.js';
import { bundledScenario } from '../../src/attacks/bundled.js';
import { bundledGuest } from '../../src/common/package-files.js';
import type { RunOptions } from '../../src/machine/options.js';
import { monitors } from '../../src/monitors/catalog.js';
import type { Workplace } from '../host/workers.js';
import type { RunNews } from '../protocol/events.js';
import type { Control, StartRequest } from '../protocol/requests.js';
import { monitorNames } from '../protocol/tables.js';
import { Broadcast, failureOf } from './broadcast.js';
import { workloadArguments } from './catalog.js';
import { conclude, type Staging } from './conclusion.js';

/** Its names have been checked against the catalog. */
type Order = StartRequest & Workplace;

const DEFAULT_PAIRS = 4;

const server = parentPort as MessagePort;
const tell = (news: RunNews): void => server.postMessage(news);
const stdin = new PassThrough();

/** A guest may read its working directory, so it gets the worker's empty one. */
async function prepare({
  folder: cwd,
  ...request
}: Order): Promise<{ options: RunOptions; staging?: Staging }> {
  const {
    workload = '',
    size = 'quick',
    mode,
    pairs = DEFAULT_PAIRS,
    seed,
    diversity,
    memoryModel,
  } = request;
  const machine = { mode, pairs, seed, diversity, memoryModel };
  const names = monitorNames(request.monitors);
  if (request.scenario === undefined) {
    const args = workloadArguments(workload, size, pairs);
    return {
      options: {
        ...machine,
        program: bundledGuest(workload),
        argv0: workload,
        args,
        cwd,
        stdin,
        tools: monitors(...names),
      },
    };
  }
  const scenario = { ...bundledScenario(request.scenario), cwd };
  const attack = await prepareAttack(scenario, { ...machine, monitors: names });
  return { options: attack.options, staging: { scenario, attack } };
}

async function host(order: Order): Promise<void> {
  const { speed = 'full', paused = false } = order;
  const { options, staging } = await prepare(order);
  const broadcast = new Broadcast({ options, speed, tell, conclude: (report) => conclude(report, staging) });
  if (!paused) broadcast.control({ type: 'resume' });
  // Controls that came during the preparation have waited in the port.
  server.on('message', (control: Control) => {
    if (control.type !== 'input') return broadcast.control(control);
    if (control.data) stdin.write(control.data);
    if (control.end) stdin.end();
  });
}

await host(workerData as Order).catch((error) => tell(failureOf(error)));
