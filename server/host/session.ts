/** Serves one client's requests. A bad one gets an `error` frame, and changes nothing. */
import type { WebSocket } from 'ws';
import { DremError } from '../../src/common/errors.js';
import { printable } from '../../src/common/text.js';
import { PROTOCOL_VERSION } from '../protocol/events.js';
import type { Limits } from '../protocol/limits.js';
import { idOf, parseRequest, type Request } from '../protocol/requests.js';
import { CATALOG } from '../run/catalog.js';
import { Connection } from './connection.js';
import type { HostedRun } from './hosted-run.js';
import { Refusal } from './refusal.js';
import type { Runs } from './runs.js';
import type { Studies } from './studies.js';
import { decodeUntrusted } from './untrusted-frame.js';

/** An error quotes what was wrong, which a client could make as long as a frame. */
const LONGEST_MESSAGE = 1000;

export interface Services {
  readonly serverId: string;
  readonly limits: Limits;
  readonly runs: Runs;
  readonly studies: Studies;
}

export class Session {
  private readonly connection: Connection;
  private lastStarted: string | undefined = undefined;

  constructor(
    socket: WebSocket,
    private readonly services: Services,
  ) {
    const { serverId, limits, runs, studies } = services;
    this.connection = new Connection(socket, limits, {
      frame: (bytes, isBinary, inTime) => this.answer(isBinary ? decodeUntrusted(bytes) : undefined, inTime),
      closed: (mishap) => {
        runs.unsubscribe(this.connection);
        studies.forget(this.connection);
        if (mishap) runs.announce(`A client ${mishap}. Runs and other clients carry on.`);
      },
    });
    this.connection.send({ type: 'hello', version: PROTOCOL_VERSION, server: serverId, limits });
  }

  private answer(frame: object | undefined, inTime: boolean): void {
    const id = idOf(frame) ?? null;
    try {
      const run = this.carryOut(this.validated(frame, inTime));
      if (id !== null) this.connection.send({ type: 'ok', id, run: run ?? null });
    } catch (error) {
      const code = error instanceof Refusal ? error.code : error instanceof DremError ? 'invalid' : 'failed';
      const message = printable((error as Error).message.slice(0, LONGEST_MESSAGE));
      this.connection.send({ type: 'error', id, code, message });
    }
  }

  private validated(frame: object | undefined, inTime: boolean): Request {
    if (!inTime) {
      const { framesPerSecond } = this.services.limits;
      throw new Refusal(
        'rate-limit',
        'Frames are coming too fast.',
        `Send at most ${framesPerSecond} a second.`,
      );
    }
    if (!frame)
      throw new Refusal(
        'malformed',
        'The frame is no request.',
        'Send a flat MessagePack map in a binary frame.',
      );
    const request = parseRequest(frame);
    if (typeof request !== 'string') return request;
    throw new Refusal(
      'invalid',
      `The request is not valid (${request}).`,
      'docs/monitoring.md lists the requests.',
    );
  }

  /** Returns the run that the request was about, if there is one. */
  private carryOut(request: Request): string | undefined {
    const { connection } = this;
    const { runs, studies } = this.services;
    switch (request.type) {
      case 'list':
        return void connection.send({ type: 'catalog', ...CATALOG, runs: runs.list() });
      case 'matrix':
        return void studies.request('matrix', connection);
      case 'benchmark':
        if (request.follow) studies.follow(connection);
        return void studies.request('benchmark', connection);
      case 'start':
        return (this.lastStarted = runs.start(request, connection).id);
      case 'subscribe':
      case 'unsubscribe':
        runs[request.type](connection, request.run);
        return request.run;
      default: {
        const run = this.target(request.run);
        run.control(request);
        return run.id;
      }
    }
  }

  private target(id = this.lastStarted): HostedRun {
    if (id !== undefined) return this.services.runs.find(id);
    throw new Refusal('invalid', 'This connection has started no run.', 'Name one with "run".');
  }
}
