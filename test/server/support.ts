/** Servers that last for one test, and a client that shares no code with drem's own. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { decode, encode } from '@msgpack/msgpack';
import { onTestFinished, vi } from 'vitest';
import { WebSocket, type ClientOptions } from 'ws';
import { serve, type RunningServer, type ServerOptions } from '../../server/host/server.js';
import { startWorker } from '../../server/host/workers.js';
import type { FrameOf, RunNews, ServerFrame } from '../../server/protocol/events.js';
import { CLI } from '../support/guest.js';

export const TOKEN = 'open-sesame';

/** A guard against hangs only. It is just short of a test's own, so that a failure names the wait. */
export const PATIENCE_MS = 170_000;

export const eventually = <Value>(find: () => Value) =>
  vi.waitUntil(find, { timeout: PATIENCE_MS, interval: 10 });

export async function testServer(options: Partial<ServerOptions> = {}) {
  const workers: Worker[] = [];
  const log: string[] = [];
  const server = await serve({
    port: 0,
    token: TOKEN,
    log: (message) => log.push(message),
    startWorker: (file, order) => workers[workers.push(startWorker(file, order)) - 1],
    ...options,
  });
  onTestFinished(() => server.close());
  return { ...server, port: Number(new URL(server.url).port), workers, log };
}

/** The server's picture of the one run that it has had. */
export const onlyRun = ({ runs }: RunningServer) => runs.find(runs.list()[0].run).picture;

/** A run whose news the test makes up, to send more of it than any guest would. */
export function scriptedRun({ runs }: RunningServer) {
  let tell: (news: RunNews) => void = () => {};
  const subject = { kind: 'program', name: 'scripted', origin: 'shell', takesInput: false } as const;
  const run = runs.add(subject, 'full', { listen: (news) => (tell = news), send() {}, release() {} });
  return { run, tell };
}

export class PlainClient {
  readonly frames: ServerFrame[] = [];
  /** Its close code. */
  readonly closed: Promise<number>;
  private ids = 0;

  static async open({ port }: { port: number }, options: ClientOptions = {}, query = `?token=${TOKEN}`) {
    const client = new PlainClient(new WebSocket(`ws://127.0.0.1:${port}/ws${query}`, options));
    await once(client.socket, 'open');
    onTestFinished(() => client.socket.terminate());
    return client;
  }

  private constructor(readonly socket: WebSocket) {
    socket.on('message', (bytes: Buffer) => this.frames.push(decode(bytes) as ServerFrame));
    this.closed = new Promise((resolve) => socket.on('close', resolve));
  }

  get types() {
    return this.frames.map(({ type }) => type);
  }

  send(frame: object) {
    this.socket.send(encode(frame));
  }

  /** Sends a request, and returns its `ok` or `error`. */
  ask(frame: object) {
    const id = ++this.ids;
    this.send({ ...frame, id });
    return eventually(() =>
      this.frames.find((each): each is FrameOf<'ok' | 'error'> => 'id' in each && each.id === id),
    );
  }

  async start(choices: object) {
    const answer = await this.ask({ type: 'start', ...choices });
    if (answer.type === 'error') throw new Error(answer.message);
    return answer.run!;
  }

  all<Type extends ServerFrame['type']>(type: Type) {
    return this.frames.filter((frame): frame is FrameOf<Type> => frame.type === type);
  }

  /** The first such frame, whether it has come or is yet to. */
  first<Type extends ServerFrame['type']>(
    type: Type,
    matches: (frame: FrameOf<Type>) => boolean = () => true,
  ) {
    return eventually(() => this.all(type).find(matches));
  }

  paused() {
    return this.first('state', ({ state }) => state === 'paused');
  }
}

/** The `drem` executable, in the background. */
export function launch(...args: string[]) {
  const child = spawn(process.execPath, [CLI, ...args]);
  const seen = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const)
    child[stream].setEncoding('utf8').on('data', (text) => (seen[stream] += text));
  onTestFinished(() => void child.kill('SIGKILL'));
  return {
    child,
    seen,
    url: async () => (await eventually(() => /(http:\S+)\n/.exec(seen.stdout + seen.stderr)))[1],
    ended: once(child, 'close').then(([status]) => ({ status, ...seen })),
  };
}
