/** The thread that simulates one run for a client. */
import { PassThrough } from 'node:stream';
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { prepareAttack } from '../../src/attacks/attack.js';
import { bundledScenario } from '../../src/attacks/bundled.js';
import { bundledGuest } from '../../src/common/package-files.js';
import type { RunOptions } from '../../src/machine/options.js';
import { monitors } from '../../src/tools/monitors/catalog.js';
import type { Workplace } from '../host/workers.js';
import type { RunNews } from '../protocol/events.js';
import type { StartRequest } from '../protocol/requests.js';
import { monitorNames } from '../protocol/tables.js';
import { Broadcast, failureOf, type Command } from './broadcast.js';
import { workloadArguments } from './catalog.js';
import { conclude, type Staging } from './conclusion.js';
import type { Repeat } from './explanation.js';
import { findGridAttack } from './grid-attacks.js';

/** Its names have been checked against the catalog. */
type Order = StartRequest & Workplace;

/** Unless the request says otherwise. A scenario has its own default. */
const WORKLOAD_PAIRS = 4;
const KEPT_INPUT_BYTES = 2 ** 16;

const server = parentPort as MessagePort;
const tell = (news: RunNews): void => server.postMessage(news);
const stdin = new PassThrough();
/** The start of what has been sent to it. */
let typed = Buffer.alloc(0);

/** A guest may read its working directory, so it gets the worker's empty one. */
async function prepare(order: Order): Promise<{ options: RunOptions; staging?: Staging }> {
  const { folder: cwd, mode, pairs, seed, diversity, strict, memoryModel, aim, knownSeed } = order;
  const machine = { mode, pairs, seed, diversity, strict, memoryModel };
  const names = monitorNames(order.monitors);
  if (order.scenario !== undefined) {
    const scenario = { ...(findGridAttack(order.scenario) ?? bundledScenario(order.scenario)), cwd };
    const choices = { ...machine, monitors: names, aim, knownSeed };
    const attack = await prepareAttack(scenario, choices);
    const repeat: Repeat = async () => (await prepareAttack(scenario, choices)).options;
    return { options: attack.options, staging: { scenario, attack, knownSeed, repeat } };
  }
  const { workload = '', size = 'quick', pairs: threads = WORKLOAD_PAIRS } = order;
  return {
    options: {
      ...machine,
      pairs: threads,
      program: bundledGuest(workload),
      argv0: workload,
      args: workloadArguments(workload, size, threads),
      cwd,
      stdin,
      tools: monitors(...names),
    },
  };
}

async function host(order: Order): Promise<void> {
  const { speed = 'full', paused = false } = order;
  const { options, staging } = await prepare(order);
  const retyped: Repeat = () => Promise.resolve({ ...options, stdin: typed, tools: [] });
  const repeat = staging?.repeat ?? retyped;
  const broadcast = new Broadcast({
    options,
    speed,
    tell,
    repeat,
    conclude: (report) => conclude(report, staging),
  });
  if (!paused) broadcast.control({ type: 'resume' });
  // Controls that came during the preparation have waited in the port.
  server.on('message', (control: Command) => {
    if (control.type !== 'input') return broadcast.control(control);
    if (control.data) stdin.write(control.data);
    if (control.data && typed.length < KEPT_INPUT_BYTES)
      typed = Buffer.concat([typed, Buffer.from(control.data)]);
    if (control.end) stdin.end();
  });
}

await host(workerData as Order).catch((error) => tell(failureOf(error)));
