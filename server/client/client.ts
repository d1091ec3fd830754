/** The typed client. It keeps a picture of each run that it subscribes to, and resubscribes after reconnecting. */
import { createActor, type Actor } from 'xstate';
import { DremError } from '../../src/common/errors.js';
import { printable } from '../../src/common/text.js';
import { encode } from '../protocol/codec.js';
import { hasEnded, isRunEvent, type ErrorCode, type FrameOf, type ServerFrame } from '../protocol/events.js';
import { applyEvent, type RunPicture } from '../protocol/picture.js';
import type { Request, StartRequest } from '../protocol/requests.js';
import { link, type LinkInput } from './link.js';

/** Pictures of ended runs beyond this many are forgotten, oldest first. */
const KEPT_PICTURES = 32;

export interface ClientOptions {
  /** Whether to connect again when the connection is lost. Default: true. */
  readonly reconnect?: boolean;
}

export interface ClientStatus {
  readonly state: 'connecting' | 'open' | 'closed';
  /** Why it is not open, unless it has only just begun or was closed on purpose. */
  readonly problem: string | null;
}

/** A request fails with an `Error` that has one of these as its `code`. */
export type FailureCode = ErrorCode | 'disconnected';

/** Takes the address of the dashboard, as the server prints it, or of the websocket. */
export function socketAddress(address: string): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^(http|ws)s?:$/.test(url.protocol)) {
    throw new DremError(
      `"${printable(address)}" is not the address of a server.`,
      'Give the one that it printed, such as http://127.0.0.1:7420/?token=T.',
    );
  }
  return new URL(`${url.protocol.replace('http', 'ws')}//${url.host}/ws${url.search}`);
}

const failure = (code: FailureCode, message: string): Error => Object.assign(new Error(message), { code });

export class Client {
  private readonly actor: Actor<typeof link>;
  private readonly runs = new Map<string, RunPicture>();
  private readonly frameListeners = new Set<(frame: ServerFrame) => void>();
  private readonly statusListeners = new Set<(status: ClientStatus) => void>();
  private readonly pending = new Map<number, (answer: FrameOf<'ok'> | Error) => void>();
  /** Undefined stands for every run. */
  private readonly subscriptions = new Set<string | undefined>();
  private server: string | undefined = undefined;
  private requests = 0;

  /** Use `connect`. */
  constructor(input: Omit<LinkInput, 'onFrame'>) {
    this.actor = createActor(link, { input: { ...input, onFrame: (frame) => this.receive(frame) } });
    let last = this.status;
    this.actor.subscribe(({ context }) => {
      const { status } = this;
      if (status.state === last.state && status.problem === last.problem) return;
      last = status;
      if (status.state !== 'open') for (const settle of this.pending.values()) settle(this.disconnected());
      if (context.outlivedServer) this.loseAll();
      for (const listener of [...this.statusListeners]) listener(status);
    });
    this.actor.start();
  }

  get status(): ClientStatus {
    const snapshot = this.actor.getSnapshot();
    const state = snapshot.matches('closed')
      ? 'closed'
      : snapshot.matches({ trying: 'open' })
        ? 'open'
        : 'connecting';
    return { state, problem: snapshot.context.problem };
  }

  /** By run, oldest first. Each is up to date by the time that a listener hears of an event. */
  get pictures(): ReadonlyMap<string, RunPicture> {
    return this.runs;
  }

  /** These three return a function that removes the listener. */
  onFrame(listener: (frame: ServerFrame) => void): () => void {
    this.frameListeners.add(listener);
    return () => void this.frameListeners.delete(listener);
  }

  on<Type extends ServerFrame['type']>(type: Type, listener: (frame: FrameOf<Type>) => void): () => void {
    return this.onFrame((frame) => frame.type === type && listener(frame as FrameOf<Type>));
  }

  onStatus(listener: (status: ClientStatus) => void): () => void {
    this.statusListeners.add(listener);
    return () => void this.statusListeners.delete(listener);
  }

  /** Sends any request. It resolves once the server has accepted it. */
  request(request: Request): Promise<FrameOf<'ok'>> {
    if (this.status.state !== 'open') return Promise.reject(this.disconnected());
    const id = ++this.requests;
    return new Promise((resolve, reject) => {
      this.pending.set(id, (answer) => {
        this.pending.delete(id);
        if (answer instanceof Error) return reject(answer);
        this.remember(request.type, answer.run ?? undefined);
        resolve(answer);
      });
      this.actor.send({ type: 'send', bytes: encode({ ...request, id }) });
    });
  }

  async list(): Promise<FrameOf<'catalog'>> {
    const catalogs: FrameOf<'catalog'>[] = [];
    const off = this.on('catalog', (frame) => catalogs.push(frame));
    await this.request({ type: 'list' }).finally(off);
    return catalogs[catalogs.length - 1];
  }

  /** Starts a run and subscribes to it. Resolves to its id. */
  async start(choices: Omit<StartRequest, 'type' | 'id'>): Promise<string> {
    return (await this.request({ ...choices, type: 'start' })).run as string;
  }

  /** The last picture of a subscribed run, once it has finished or failed. Rejects if the client closes first. */
  ended(run: string): Promise<RunPicture> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const picture = this.runs.get(run);
        if (picture && hasEnded(picture.state)) resolve(picture);
        else if (!picture)
          reject(failure('not-found', `There is no picture of run "${run}". Subscribe to it first.`));
        else if (this.status.state === 'closed') reject(this.disconnected());
        else return;
        for (const remove of listeners) remove();
      };
      const listeners = [this.onFrame(check), this.onStatus(check)];
      check();
    });
  }

  close(): void {
    if (this.status.state !== 'closed') this.actor.send({ type: 'close' });
  }

  private disconnected(): Error {
    return failure('disconnected', this.status.problem ?? 'The client is not connected.');
  }

  private remember(type: Request['type'], run: string | undefined): void {
    if (type === 'start' || type === 'subscribe') this.subscriptions.add(run);
    else if (type === 'unsubscribe' && run === undefined) this.subscriptions.clear();
    else if (type === 'unsubscribe') this.subscriptions.delete(run);
  }

  private receive(frame: ServerFrame): void {
    if (frame.type === 'hello') this.carryOn(frame.server);
    else if (frame.type === 'ok') this.pending.get(frame.id)?.(frame);
    else if (frame.type === 'error') this.pending.get(frame.id ?? 0)?.(failure(frame.code, frame.message));
    else if (frame.type === 'snapshot') this.keep(frame);
    else if (isRunEvent(frame)) {
      const picture = this.runs.get(frame.run);
      if (picture) this.runs.set(frame.run, applyEvent(picture, frame));
    }
    for (const listener of [...this.frameListeners]) listener(frame);
  }

  private keep({ type: _, ...picture }: FrameOf<'snapshot'>): void {
    this.runs.set(picture.run, picture);
    const ended = [...this.runs.values()].filter(({ state }) => hasEnded(state));
    for (const { run } of ended.slice(0, -KEPT_PICTURES)) {
      this.runs.delete(run);
      this.subscriptions.delete(run);
    }
  }

  /** Picks up where the last connection left off. Runs do not outlive their server. */
  private carryOn(server: string): void {
    if (this.server !== server) this.loseAll();
    this.server = server;
    const everything = this.subscriptions.has(undefined);
    if (everything) this.request({ type: 'subscribe' }).catch(() => {});
    for (const { run, state } of this.runs.values()) {
      if (!hasEnded(state) && (everything || this.subscriptions.has(run))) {
        this.request({ type: 'subscribe', run }).catch(({ code }: { code: FailureCode }) => {
          if (code === 'not-found') this.lose(run, 'it ended, and the server no longer keeps it');
        });
      }
    }
  }

  private loseAll(): void {
    for (const { run, state } of this.runs.values())
      if (!hasEnded(state)) this.lose(run, 'the server was restarted');
  }

  private lose(run: string, reason: string): void {
    const seq = (this.runs.get(run)?.seq ?? 0) + 1;
    this.receive({ type: 'failed', run, seq, message: `The run was lost: ${reason}. Start it again.` });
  }
}
