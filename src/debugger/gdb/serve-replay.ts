/** Serves a replay to one GDB at a time. After a GDB has disconnected, the next finds the replay where it was left. */
import type { Socket } from 'node:net';
import type { Timeline } from '../timeline/timeline.js';
import { listen, sendTo } from './listen.js';
import { ReplayTarget } from './replay-target.js';
import { Session } from './session.js';
import type { Describe } from './target.js';
import { View } from './view.js';

export interface ServeOptions {
  /** A port on 127.0.0.1, or the path of a Unix socket. */
  readonly where: number | string;
  readonly describe: Describe;
  readonly warn: (message: string) => void;
}

export interface Served {
  /** What `target remote` takes. */
  readonly address: string;
  /** Settles once a GDB has killed the program or detached, or `close` has been called. */
  readonly closed: Promise<void>;
  close(): void;
}

export async function serveReplay(
  timeline: Timeline,
  { where, describe, warn }: ServeOptions,
): Promise<Served> {
  const target = new ReplayTarget(timeline, describe);
  const view = new View(target);
  const sockets = new Set<Socket>();
  let turn: Promise<unknown> = Promise.resolve();

  const attend = async (socket: Socket, gone: Promise<unknown>): Promise<void> => {
    const session = new Session(view, { send: (text) => sendTo(socket, text), leave: close, warn });
    socket.on('data', (text: string) => socket.destroyed || session.receive(text));
    await gone;
    target.interrupt();
    await target.idle;
  };
  const { server, address } = await listen(where, (socket) => {
    sockets.add(socket);
    const gone = new Promise((resolve) => socket.once('close', resolve)).then(() => sockets.delete(socket));
    turn = turn.then(() => attend(socket, gone));
  });
  const closed = new Promise((resolve) => server.once('close', resolve)).then(async () => void (await turn));

  function close(): void {
    server.close();
    for (const socket of sockets) socket.destroySoon();
  }
  return { address, closed, close };
}
