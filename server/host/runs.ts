/** The runs that a server holds: those under way, and the latest few that have ended. */
import { randomBytes } from 'node:crypto';
import type { RunListing, Subject } from '../protocol/events.js';
import type { Limits } from '../protocol/limits.js';
import type { Speed, StartRequest } from '../protocol/requests.js';
import { subjectOf } from '../run/catalog.js';
import type { Connection } from './connection.js';
import { HostedRun, type Simulator } from './hosted-run.js';
import { Refusal } from './refusal.js';
import { whenLost, type StartWorker } from './workers.js';

export class Runs {
  /** Called when a client subscribes to anything. */
  onWatcher: () => void = () => {};
  private readonly byId = new Map<string, HostedRun>();
  private readonly watchersOfAll = new Set<Connection>();

  constructor(
    private readonly limits: Limits,
    private readonly startWorker: StartWorker,
    private readonly log: (message: string) => void,
  ) {}

  list(): RunListing[] {
    return [...this.byId.values()].map(({ picture: { run, subject, state } }) => ({ run, subject, state }));
  }

  find(id: string): HostedRun {
    const run = this.byId.get(id);
    if (run) return run;
    throw new Refusal('not-found', `There is no run "${id}".`, 'Send "list" to see those that are kept.');
  }

  /** Starts a client's run in a worker of its own, and subscribes the client to it. */
  start(request: StartRequest, starter: Connection): HostedRun {
    const subject = subjectOf(request);
    if ([...this.byId.values()].filter(({ ended }) => !ended).length >= this.limits.runs)
      throw new Refusal(
        'limit',
        `The limit of ${this.limits.runs} runs at once is reached.`,
        'Stop one first.',
      );
    const run = this.add(subject, request.speed ?? 'full', this.inWorker(request));
    if (!this.watchersOfAll.has(starter)) run.subscribe(starter);
    return run;
  }

  add(subject: Subject, speed: Speed, simulator: Simulator): HostedRun {
    // Random, so that an id from before a restart names nothing.
    const id = randomBytes(4).toString('hex');
    const run = new HostedRun(id, subject, speed, simulator, this.limits, () => this.retire(run));
    this.byId.set(id, run);
    for (const connection of this.watchersOfAll) run.subscribe(connection);
    return run;
  }

  /** Without `id`, to every run, present and future. */
  subscribe(connection: Connection, id?: string): void {
    for (const run of this.matching(id)) run.subscribe(connection);
    if (id === undefined) this.watchersOfAll.add(connection);
    this.onWatcher();
  }

  unsubscribe(connection: Connection, id?: string): void {
    for (const run of this.matching(id)) run.unsubscribe(connection);
    if (id === undefined) this.watchersOfAll.delete(connection);
  }

  /** Tells the server's owner, and those who subscribe to every run. */
  announce(message: string): void {
    this.log(message);
    for (const connection of this.watchersOfAll) connection.send({ type: 'notice', message });
  }

  /** Resolves once their workers have gone. */
  async close(): Promise<void> {
    await Promise.all([...this.byId.values()].map((run) => run.discard()));
  }

  private matching(id: string | undefined): HostedRun[] {
    return id === undefined ? [...this.byId.values()] : [this.find(id)];
  }

  private retire({ id, picture }: HostedRun): void {
    if (picture.failure !== null) this.log(`Run ${id} (${picture.subject.name}) failed. ${picture.failure}`);
    const others = [...this.byId.values()].filter((run) => run.ended && run.id !== id);
    for (const run of others.reverse().slice(this.limits.endedRuns - 1)) this.byId.delete(run.id);
  }

  private inWorker(request: StartRequest): Simulator {
    const worker = this.startWorker('run/worker.js', request);
    const exited = new Promise<void>((resolve) => worker.on('exit', () => resolve()));
    return {
      listen: (news, lost) => whenLost(worker.on('message', news), lost),
      send: (control) => worker.postMessage(control),
      release: () => {
        void worker.terminate();
        return exited;
      },
    };
  }
}
