/** The server: the dashboard at `/` and the websocket at `/ws`, on 127.0.0.1 only. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, STATUS_CODES, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocketServer } from 'ws';
import { wholeNumber } from '../../src/common/checks.js';
import { DremError, hostReason } from '../../src/common/errors.js';
import { DEFAULT_LIMITS, type Limits } from '../protocol/limits.js';
import { checkSite, checkToken, type Rejection } from './guards.js';
import { loadPages, respond } from './pages.js';
import { boundPlainSockets } from './plain-sockets.js';
import { Runs } from './runs.js';
import { Session } from './session.js';
import { Studies } from './studies.js';
import { startWorker, type StartWorker } from './workers.js';

const HOST = '127.0.0.1';
const GOING_AWAY = 1001;
/** How long clients get to read their last frames. */
const FAREWELL_MS = 3000;

const NOT_FOUND = {
  status: 404,
  message: 'There is nothing here. The dashboard is at / and the websocket at /ws.',
};
const NOT_A_SOCKET = { status: 426, message: 'This address takes websocket connections only.' };
const READ_ONLY = { status: 405, message: 'Only GET and HEAD are served.' };

export interface ServerOptions {
  /** 0 takes any free port. */
  readonly port: number;
  /** Default: random. */
  readonly token?: string;
  /** A folder that `drem bench` wrote. */
  readonly results?: string;
  readonly limits?: Partial<Limits>;
  /** Gets what the server's owner should know. */
  readonly log?: (message: string) => void;
  readonly startWorker?: StartWorker;
}

export interface RunningServer {
  /** The dashboard's address, token included. */
  readonly url: string;
  readonly runs: Runs;
  close(): Promise<void>;
}

export async function serve(options: ServerOptions): Promise<RunningServer> {
  const { token = randomBytes(18).toString('base64url'), log = () => {} } = options;
  if (token === '') throw new DremError('The token is empty.', 'Give one, or leave it out for a random one.');
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const pages = loadPages();
  const start = options.startWorker ?? startWorker;
  const runs = new Runs(limits, start, log);
  const studies = new Studies(options.results, start);
  const services = { serverId: randomBytes(8).toString('hex'), limits, runs, studies };
  const sockets = new WebSocketServer({ noServer: true, maxPayload: limits.frameBytes });

  function checkSocket(request: IncomingMessage): Rejection | undefined {
    const { path, query } = targetOf(request);
    if (path !== '/ws') return NOT_FOUND;
    const full = {
      status: 503,
      message: `The limit of ${limits.clients} clients is reached. Close one first.`,
    };
    return checkToken(query, token) ?? (sockets.clients.size >= limits.clients ? full : undefined);
  }

  const http = createServer((request, response) => {
    const page = pages.get(targetOf(request).path);
    const refused =
      checkSite(request) ?? (['GET', 'HEAD'].includes(request.method ?? '') ? undefined : READ_ONLY);
    if (page && !refused) return respond(response, 200, page);
    // A browser is never told why a handshake failed, so a plain request gets the same reasons.
    const { status, message } = refused ?? checkSocket(request) ?? NOT_A_SOCKET;
    respond(response, status, { contentType: 'text/plain', body: message });
  });
  boundPlainSockets(http);
  http.on('upgrade', (request, socket, head) => {
    const refused = checkSite(request) ?? checkSocket(request);
    if (!refused)
      return sockets.handleUpgrade(request, socket, head, (client) => new Session(client, services));
    socket.on('error', () => {}).end(rawResponse(refused), () => socket.destroy());
  });

  const port = await listen(http, wholeNumber('port', options.port, 0, 65_535));
  return {
    url: `http://${HOST}:${port}/?token=${encodeURIComponent(token)}`,
    runs,
    async close() {
      const closed = new Promise((resolve) => http.close(resolve));
      http.closeAllConnections();
      const released = Promise.all([runs.close(), studies.close()]);
      for (const client of sockets.clients) client.close(GOING_AWAY, 'The server has shut down.');
      await Promise.race([closed, sleep(FAREWELL_MS, undefined, { ref: false })]);
      for (const client of sockets.clients) client.terminate();
      await released;
    },
  };
}

function targetOf({ url = '' }: IncomingMessage): { path: string; query: URLSearchParams } {
  const [path, ...query] = url.split('?');
  return { path, query: new URLSearchParams(query.join('?')) };
}

function rawResponse({ status, message }: Rejection): string {
  const headers = ['Connection: close', 'Content-Type: text/plain', `Content-Length: ${message.length}`];
  return [`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, ...headers, '', message].join('\r\n');
}

async function listen(http: Server, port: number): Promise<number> {
  try {
    await once(http.listen(port, HOST), 'listening');
    return (http.address() as AddressInfo).port;
  } catch (error) {
    const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    throw new DremError(
      `Cannot listen on port ${port} of ${HOST}: ${inUse ? 'it is already in use' : hostReason(error)}.`,
      'Choose another port, or 0 for any that is free.',
    );
  }
}
