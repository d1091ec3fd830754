/** Shows runs that a command makes on its own thread. Nothing runs until someone has come to watch. */
import { once } from 'node:events';
import { basename } from 'node:path';
import { Worker } from 'node:worker_threads';
import { DremError } from '../../src/common/errors.js';
import type { RunOptions } from '../../src/machine/options.js';
import type { Run } from '../../src/machine/run.js';
import type { ServerOptions } from '../host/server.js';
import { whenLost, workerFile } from '../host/workers.js';
import type { RunNews, Subject } from '../protocol/events.js';
import { Broadcast } from '../run/broadcast.js';
import { conclude, type Staging } from '../run/conclusion.js';
import type { FromServer, ToServer } from './messages.js';

export class Stage {
  private readonly broadcasts: Broadcast[] = [];
  private readonly gone: Promise<unknown>;
  private watched = false;
  private closing = false;

  static async open(
    where: Pick<ServerOptions, 'port' | 'token'>,
    log: (message: string) => void,
  ): Promise<Stage> {
    const thread = new Worker(workerFile('shell/server-thread.js'), { workerData: where });
    const [first] = (await once(thread, 'message')) as [
      Extract<FromServer, { type: 'listening' | 'refused' }>,
    ];
    if (first.type === 'refused') throw new DremError(first.problem, first.remedy);
    return new Stage(first.url, thread, log);
  }

  private constructor(
    readonly url: string,
    private readonly thread: Worker,
    log: (message: string) => void,
  ) {
    thread.on('message', (message: FromServer) => {
      if (message.type === 'log') log(message.message);
      else if (message.type === 'watched' && !this.watched) this.resumeAll();
      else if (message.type === 'control' && message.control.type !== 'input')
        this.broadcasts[message.index].control(message.control);
    });
    this.gone = new Promise<string>((resolve) => whenLost(thread, resolve)).then((reason) => {
      if (this.closing) return;
      log(`The server ${reason}. The run goes on without it.`);
      this.resumeAll();
    });
  }

  /** Like the library's `start`. An attack is over in a moment, so it is slowed down to be seen. */
  start(options: RunOptions, staging?: Staging): Run {
    // The command has moved on, though the last run's clock may still be catching up with its end.
    this.broadcasts.at(-1)?.stop();
    const index = this.broadcasts.length;
    const speed = staging ? 'auto' : 'full';
    const name = staging?.scenario.name ?? basename(options.argv0 ?? 'program');
    const subject: Subject = {
      kind: staging ? 'scenario' : 'program',
      name,
      origin: 'shell',
      takesInput: false,
    };
    // Bad options must throw before the server hears of the run.
    const early: RunNews[] = [];
    const tell = (news: RunNews): void =>
      index < this.broadcasts.length ? this.send({ type: 'news', index, news }) : void early.push(news);
    const broadcast = new Broadcast({
      options,
      speed,
      tell,
      conclude: (report) => conclude(report, staging),
      repeat: staging?.repeat,
    });
    this.broadcasts.push(broadcast);
    this.send({ type: 'run', subject, speed });
    early.forEach(tell);
    if (this.watched) broadcast.control({ type: 'resume' });
    return broadcast.run;
  }

  /** Resolves once the clients have been sent everything. */
  async close(): Promise<void> {
    for (const broadcast of this.broadcasts) broadcast.stop();
    await Promise.all(this.broadcasts.map(({ done }) => done));
    this.closing = true;
    this.send({ type: 'close' });
    await this.gone;
  }

  private resumeAll(): void {
    this.watched = true;
    for (const broadcast of this.broadcasts) broadcast.control({ type: 'resume' });
  }

  private send(message: ToServer): void {
    this.thread.postMessage(message);
  }
}
