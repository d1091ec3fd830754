/** The thread that holds GDB's socket for a live run, whose own thread stands still while the run is stopped. */
import type { Socket } from 'node:net';
import { workerData, type MessagePort } from 'node:worker_threads';
import type { DremError } from '../../common/errors.js';
import { listen, sendTo } from './listen.js';

export interface RelayOrder {
  readonly port: number;
  /** It takes text for GDB, and null to finish. */
  readonly channel: MessagePort;
  /** Element 0 counts the news, so that the run's thread can sleep on it. */
  readonly bell: Int32Array;
}

export type RelayNews =
  | { readonly type: 'listening'; readonly address: string }
  | { readonly type: 'refused'; readonly problem: string; readonly remedy: string }
  | { readonly type: 'text'; readonly text: string }
  | { readonly type: 'connected' | 'disconnected' };

const { port, channel, bell } = workerData as RelayOrder;
let current: Socket | undefined;

function tell(news: RelayNews): void {
  channel.postMessage(news);
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}

try {
  const { server, address } = await listen(port, (socket) => {
    current = socket;
    tell({ type: 'connected' });
    socket.on('data', (text: string) => tell({ type: 'text', text }));
    socket.on('close', () => tell({ type: 'disconnected' }));
  });
  server.maxConnections = 1;
  channel.on('message', (text: string | null) => {
    if (text !== null) return current && sendTo(current, text);
    server.close();
    current?.destroySoon();
    channel.close();
  });
  tell({ type: 'listening', address });
} catch (error) {
  const { problem, remedy } = error as DremError;
  tell({ type: 'refused', problem, remedy });
}
