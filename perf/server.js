/**
 * The monitoring server under load, on 127.0.0.1 and for a bounded time: its memory with 100 clients,
 * one of which never reads, and what one client costs a run. docs/monitoring.md explains the figures.
 */
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { median } from 'd3-array';
import { WebSocket } from 'ws';
import { socketAddress } from '../dist/server/client/client.js';
import { decode, encode } from '../dist/server/protocol/codec.js';
import { workloadArguments } from '../dist/server/run/catalog.js';
import { bundledGuest, packageFile } from '../dist/src/common/package-files.js';
import { connect } from '../dist/src/index.js';

const CLIENTS = 100;
const MIB = 2 ** 20;
/** Workloads with many races, so that every batch of events is full. */
const NOISY = ['radiosity', 'molecules'];
const TIMED = { workload: 'radiosity', pairs: 4 };
const TARGET = { growthMiB: 2, slowdown: 0.15 };
const PATIENCE_MS = 30_000;

const bounded = (least, most) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  return command.error(`"${text}" is out of range. Give a whole number from ${least} to ${most}.`);
};
const command = new Command('npm run bench:server --')
  // The server would take a client that is silent for two minutes to have vanished.
  .option('--seconds <n>', 'how long the crowd watches', bounded(3, 90), 60)
  .option('--rounds <n>', 'timed runs of each kind', bounded(1, 25), 5)
  .option('--size <size>', 'of the timed workload: quick, standard, large', 'standard')
  .parse();
const { seconds, rounds, size } = command.opts();

/** Gives `use` a server in a process of its own, whose memory is then its own. */
async function withServer(use) {
  const child = fork(new URL('server-process.js', import.meta.url), { execArgv: ['--expose-gc'] });
  const ask = async (question) => (child.send(question), (await once(child, 'message'))[0]);
  const [url] = await once(child, 'message');
  const driver = await connect(url, { reconnect: false });
  try {
    return await use({ url, driver, ask });
  } finally {
    driver.close();
    child.disconnect();
    await once(child, 'exit');
  }
}

/** Subscribes to every run. It decodes only small frames, to leave the processors to the server. */
async function spectator(url) {
  const socket = new WebSocket(socketAddress(url));
  const seen = { socket, bytes: 0, skipped: 0, detected: false };
  socket.on('message', (bytes) => {
    seen.bytes += bytes.length;
    const frame = bytes.length < 512 ? decode(bytes) : {};
    if (frame.type === 'gap') seen.skipped += frame.skipped;
    if (frame.type === 'attack-detected') seen.detected = true;
  });
  await once(socket, 'open');
  socket.send(encode({ type: 'subscribe' }));
  return seen;
}

async function waitFor(condition) {
  for (const deadline = Date.now() + PATIENCE_MS; !condition() && Date.now() < deadline;) await sleep(50);
}

async function crowd({ url, driver, ask }) {
  // The driver reads too, and is one of the hundred.
  const [deaf, ...readers] = await Promise.all(Array.from({ length: CLIENTS - 1 }, () => spectator(url)));
  deaf.socket.pause();
  // Slowed down, they last the whole time however fast the host is.
  for (const workload of NOISY) await driver.start({ workload, size: 'large', pairs: 16, speed: 500_000 });
  const samples = [];
  for (let second = 0; second < seconds; second++) samples.push(await sleep(1000).then(() => ask('memory')));

  const { detection } = await driver.ended(await driver.start({ scenario: 'stack-smash' }));
  await waitFor(() => readers.every(({ detected }) => detected));
  const detections = readers.filter(({ detected }) => detected).length + (detection ? 1 : 0);
  deaf.socket.resume();
  await waitFor(() => deaf.detected);
  for (const { socket } of [deaf, ...readers]) socket.close();

  const third = Math.floor(seconds / 3);
  const byThird = (key) =>
    [0, 1, 2].map((at) => median(samples.slice(at * third, (at + 1) * third).map((each) => each[key] / MIB)));
  const listed = (values) => `${values.map((value) => value.toFixed(1)).join(', ')} MiB`;
  const live = byThird('live');
  console.log(`${CLIENTS} clients for ${seconds} s, one of which never reads`);
  show('sent to each reader', `${(median(readers.map(({ bytes }) => bytes)) / MIB).toFixed(1)} MiB`);
  show('server memory, by thirds', listed(live), live[2] - live[1] <= TARGET.growthMiB);
  show('resident with its guests', listed(byThird('resident')));
  show('readers with the detection', `${detections} of ${CLIENTS - 1}`, detections === CLIENTS - 1);
  show('events the non-reader lost', deaf.skipped || 'none: too short to fill its buffers', deaf.skipped > 0);
  show('its detection, read late', deaf.detected ? 'kept' : 'lost', deaf.detected);
}

async function overhead({ driver, ask }) {
  const served = async (watched) => {
    const run = await driver.start({ ...TIMED, size });
    if (!watched) await driver.request({ type: 'unsubscribe', run });
    return ask('seconds');
  };
  const plain = () => {
    const { workload, pairs } = TIMED;
    const guest = [bundledGuest(workload), ...workloadArguments(workload, size, pairs)];
    const began = performance.now();
    const { status } = spawnSync(process.execPath, [
      packageFile('dist/bin/drem.js'),
      'run',
      '--pairs',
      pairs,
      ...guest,
    ]);
    if (status !== 0) throw new Error(`drem run ended with status ${status}`);
    return (performance.now() - began) / 1000;
  };
  const times = [];
  for (let round = 0; round < rounds; round++) times.push([plain(), await served(false), await served(true)]);

  const [alone, none, one] = [0, 1, 2].map((kind) => median(times.map((round) => round[kind])));
  console.log(
    `${TIMED.workload}, ${size} size, ${TIMED.pairs} pairs: median of ${rounds}, start-up included`,
  );
  show('drem run, with no server', `${alone.toFixed(2)} s`);
  show('served, with no client', `${none.toFixed(2)} s`);
  show('served, with one client', `${one.toFixed(2)} s`);
  show('cost of the client', `${(100 * (one / none - 1)).toFixed(1)}%`, one / none - 1 <= TARGET.slowdown);
}

function show(label, figure, onTarget = true) {
  console.log(`  ${label.padEnd(28)}${figure}${onTarget ? '' : '  (misses its target)'}`);
  if (!onTarget) process.exitCode = 1;
}

console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`);
await withServer(crowd);
await withServer(overhead);
