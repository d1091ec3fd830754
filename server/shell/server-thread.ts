/** The server of `--serve`. The command's own thread simulates, so the clients get this one. */
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { DremError } from '../../src/common/errors.js';
import { serve, type RunningServer, type ServerOptions } from '../host/server.js';
import type { RunNews } from '../protocol/events.js';
import type { FromServer, ToServer } from './messages.js';

const command = parentPort as MessagePort;
const tell = (message: FromServer): void => command.postMessage(message);

function relay(server: RunningServer): void {
  const listeners: ((news: RunNews) => void)[] = [];
  server.runs.onWatcher = () => tell({ type: 'watched' });
  command.on('message', (message: ToServer) => {
    if (message.type === 'news') return listeners[message.index](message.news);
    if (message.type === 'close') return void server.close().then(() => command.close());
    const index = listeners.length;
    server.runs.add(message.subject, message.speed, {
      listen: (news) => void listeners.push(news),
      send: (control) => tell({ type: 'control', index, control }),
      release() {},
    });
  });
  tell({ type: 'listening', url: server.url });
}

try {
  relay(await serve({ ...(workerData as ServerOptions), log: (message) => tell({ type: 'log', message }) }));
} catch (error) {
  if (!(error instanceof DremError)) throw error;
  tell({ type: 'refused', problem: error.problem, remedy: error.remedy });
}
