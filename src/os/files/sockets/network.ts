/**
 * The guest's network: a loopback interface of its own. A connection from the guest can only reach
 * one of the guest's listeners. Nothing here opens a connection on the host.
 */
import { DremError } from '../../../common/errors.js';
import { errno } from '../../errno.js';
import { WaitQueue } from '../../wait.js';
import { Budget } from '../budget.js';
import type { OpenFile } from '../open-file.js';
import { ANY_HOST, connectionPair, hangUp, LOOPBACK, type Connection, type Endpoint } from './connection.js';
import { PublishedPort } from './published-port.js';

const LAST_PORT = 65_535;
const FIRST_EPHEMERAL_PORT = 32_768;
/** The guest's own connections that may wait to be accepted, over all its listeners. */
const MAX_UNACCEPTED = 512;

export const isLocal = (host: number): boolean => host === ANY_HOST || host >>> 24 === LOOPBACK >>> 24;

export class Listener {
  readonly arrivals = new WaitQueue();
  private readonly queue: Connection[] = [];
  private readonly unsubscribe: (() => void) | undefined;

  constructor(
    private readonly unaccepted: Budget,
    private readonly published: PublishedPort | undefined,
  ) {
    this.unsubscribe = published?.arrivals.subscribe(() => this.arrivals.wakeAll());
  }

  get external(): boolean {
    return this.published !== undefined;
  }

  get hasClient(): boolean {
    return this.queue.length > 0 || (this.published?.hasClient ?? false);
  }

  offer(connection: Connection): void {
    this.unaccepted.take(1);
    this.queue.push(connection);
    this.arrivals.wakeAll();
  }

  accept(): Connection | undefined {
    if (this.queue.length === 0) return this.published?.accept();
    this.unaccepted.giveBack(1);
    return this.queue.shift();
  }

  close(): void {
    this.unsubscribe?.();
    this.unaccepted.giveBack(this.queue.length);
    for (const connection of this.queue.splice(0)) hangUp(connection, true);
  }
}

export class Network {
  private readonly published = new Map<number, PublishedPort>();
  /** For each port, its bindings and whether each would share it now. */
  private readonly bound = new Map<number, Map<Endpoint, () => boolean>>();
  /** UDP has ports of its own, and none of them is published. */
  private readonly datagramSockets = new Map<number, OpenFile>();
  private readonly listeners = new Map<number, Listener>();
  private readonly unaccepted = new Budget(MAX_UNACCEPTED, 'ECONNREFUSED');
  private nextEphemeralPort = FIRST_EPHEMERAL_PORT;
  private hinted = false;

  constructor(
    publish: readonly number[],
    openFiles: number,
    private readonly warn: (message: string) => void,
  ) {
    for (const port of publish) {
      if (!Number.isInteger(port) || port < 1 || port > LAST_PORT) {
        throw new DremError(
          `Cannot publish port ${port}.`,
          `Give --publish a number from 1 to ${LAST_PORT}.`,
        );
      }
      this.published.set(port, new PublishedPort(port, openFiles));
    }
  }

  async open(): Promise<void> {
    try {
      for (const port of this.published.values()) await port.open();
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.published.values()].map((port) => port.close()));
  }

  /** Reserves a port. Port 0 asks for any. */
  bind({ host, port }: Endpoint, shares = (): boolean => false): Endpoint {
    if (!isLocal(host)) throw errno('EADDRNOTAVAIL');
    const chosen = port || this.ephemeralPort();
    const bindings = this.bound.get(chosen) ?? new Map<Endpoint, () => boolean>();
    if ([...bindings.values()].some((other) => !shares() || !other())) throw errno('EADDRINUSE');
    const binding = { host, port: chosen };
    this.bound.set(chosen, bindings.set(binding, shares));
    return binding;
  }

  unbind(binding: Endpoint): void {
    const bindings = this.bound.get(binding.port);
    bindings?.delete(binding);
    if (bindings?.size === 0) this.bound.delete(binding.port);
  }

  bindDatagrams({ host, port }: Endpoint, socket: OpenFile): Endpoint {
    if (!isLocal(host)) throw errno('EADDRNOTAVAIL');
    const chosen = port || this.ephemeralPort();
    if (this.datagramSockets.has(chosen)) throw errno('EADDRINUSE');
    this.datagramSockets.set(chosen, socket);
    return { host, port: chosen };
  }

  unbindDatagrams(port: number): void {
    this.datagramSockets.delete(port);
  }

  datagramSocket(port: number): OpenFile | undefined {
    return this.datagramSockets.get(port);
  }

  /** `named` says that the program chose the port. If it did not, the user could not have published it. */
  listen(port: number, named: boolean): Listener {
    if (this.listeners.has(port)) throw errno('EADDRINUSE');
    const listener = new Listener(this.unaccepted, this.published.get(port));
    this.listeners.set(port, listener);
    if (named && !listener.external && !this.hinted) {
      this.hinted = true;
      this.warn(
        `The program listens on port ${port}, which only it can reach. To reach it from the host, add --publish ${port}`,
      );
    }
    return listener;
  }

  stopListening(port: number): void {
    this.listeners.get(port)?.close();
    this.listeners.delete(port);
  }

  /** The client's end of a new connection. */
  connect(fromPort: number, to: Endpoint): Connection {
    if (!isLocal(to.host)) throw errno('ENETUNREACH');
    const listener = this.listeners.get(to.port);
    if (!listener) throw errno('ECONNREFUSED');
    const [client, server] = connectionPair(
      { host: LOOPBACK, port: fromPort },
      { host: to.host || LOOPBACK, port: to.port },
    );
    listener.offer(server);
    return client;
  }

  private ephemeralPort(): number {
    for (let tries = FIRST_EPHEMERAL_PORT; tries <= LAST_PORT; tries++) {
      const port = this.nextEphemeralPort;
      this.nextEphemeralPort = port === LAST_PORT ? FIRST_EPHEMERAL_PORT : port + 1;
      if (![this.bound, this.published, this.datagramSockets].some((ports) => ports.has(port))) return port;
    }
    throw errno('EADDRINUSE');
  }
}
