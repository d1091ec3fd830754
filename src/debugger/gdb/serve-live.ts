/** Starts a run that waits for GDB before its first instruction. If GDB disconnects, the run waits for another. */
import { once } from 'node:events';
import { MessageChannel, Worker, receiveMessageOnPort } from 'node:worker_threads';
import { DremError } from '../../common/errors.js';
import { packageFile } from '../../common/package-files.js';
import type { RunOptions } from '../../machine/options.js';
import type { Report } from '../../machine/report/report.js';
import { start } from '../../machine/run.js';
import { LiveTarget, probeFor } from './live-target.js';
import type { RelayNews, RelayOrder } from './relay.js';
import type { ServeOptions } from './serve-replay.js';
import { Session } from './session.js';
import { View } from './view.js';

export interface LiveOptions extends Omit<ServeOptions, 'where'> {
  readonly port: number;
  /** Gets what `target remote` takes. */
  readonly waiting: (address: string) => void;
}

/** The calling thread is blocked whenever the run is stopped. */
export async function runUnderGdb(
  options: RunOptions,
  { port, describe, warn, waiting }: LiveOptions,
): Promise<Report> {
  const { port1: channel, port2 } = new MessageChannel();
  const bell = new Int32Array(new SharedArrayBuffer(4));
  const workerData: RelayOrder = { port, channel: port2, bell };
  // A worker needs the compiled file, even where this runs from its source.
  const relay = new Worker(packageFile('dist/src/debugger/gdb/relay.js'), {
    workerData,
    transferList: [port2],
  });
  const relayEnded = once(relay, 'exit');
  try {
    const [first] = (await once(channel, 'message')) as [RelayNews];
    if (first.type === 'refused') throw new DremError(first.problem, first.remedy);
    const run = start({ ...options, probes: [...(options.probes ?? []), probeFor(() => target)] });
    const target: LiveTarget = new LiveTarget(run.machine, describe, () => {
      const rung = Atomics.load(bell, 0);
      const news = receiveMessageOnPort(channel);
      if (news) hear(news.message as RelayNews);
      else Atomics.wait(bell, 0, rung);
    });
    const view = new View(target);
    const leave = (how: 'kill' | 'detach'): void => {
      target.release();
      if (how === 'kill') run.stop();
    };
    let session: Session | undefined;
    const hear = (news: RelayNews): void => {
      if (news.type === 'connected')
        session = new Session(view, { send: (text) => channel.postMessage(text), leave, warn });
      else if (news.type === 'text') session?.receive(news.text);
      else target.abandon();
    };
    channel.on('message', hear);
    if (first.type === 'listening') waiting(first.address);
    const report = await run.report;
    target.finish(report);
    return report;
  } finally {
    channel.postMessage(null);
    await relayEnded;
    channel.close();
  }
}
