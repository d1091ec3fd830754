/** A stream socket: TCP over IPv4, or one of a `socketpair`. It is new, bound, listening or connected. */
import { errno, type Errno } from '../../errno.js';
import type { Blocking } from '../../wait.js';
import {
  O_NONBLOCK,
  O_RDWR,
  POLLERR,
  POLLHUP,
  POLLRDHUP,
  READABLE,
  S_IFSOCK,
  WRITABLE,
} from '../constants.js';
import type { Inode, VirtualDevice } from '../inode.js';
import { OpenFile, type Patience, type Sink } from '../open-file.js';
import { hangUp, NOWHERE, type Connection, type Endpoint } from './connection.js';
import type { Listener, Network } from './network.js';

export const AF_UNIX = 1;
export const AF_INET = 2;

export class Socket extends OpenFile {
  readonly inode: Inode;
  /** Nanoseconds; zero waits without end. */
  readonly timeouts = { receive: 0n, send: 0n };
  /** Options that are remembered and change nothing. */
  readonly options = new Map<string, number[]>();
  private binding: Endpoint | undefined;
  private namedPort = false;
  private listener: Listener | undefined;
  private connection: Connection | undefined;
  /** Why a non-blocking `connect` failed. */
  private failure: Errno | undefined;
  private stoppedReading = false;
  /** A write has found that the peer is gone. */
  private broken = false;

  constructor(
    private readonly device: VirtualDevice,
    private readonly network: Network,
    readonly family: number,
    flags: number,
    connection?: Connection,
  ) {
    const inode = device.inode(S_IFSOCK | 0o777);
    super(`socket:[${inode.status().number}]`, O_RDWR | (flags & O_NONBLOCK));
    this.inode = inode;
    if (connection) this.attach(connection);
  }

  get local(): Endpoint {
    return this.connection?.local ?? this.binding ?? NOWHERE;
  }

  get peer(): Endpoint {
    return this.connected.peer;
  }

  get listening(): boolean {
    return this.listener !== undefined;
  }

  override get external(): boolean {
    return (this.connection ?? this.listener)?.external ?? false;
  }

  override get staysInside(): boolean {
    return !this.external;
  }

  bind(endpoint: Endpoint): void {
    if (this.binding || this.connection) throw errno('EINVAL');
    this.binding = this.network.bind(endpoint);
    this.namedPort = endpoint.port !== 0;
  }

  listen(): void {
    if (this.connection) throw errno('EINVAL');
    if (this.listener) return;
    this.listener = this.network.listen(this.port(), this.namedPort);
    this.listener.arrivals.subscribe(() => this.readers.wakeAll());
  }

  /** Waits for a client, and returns what `admit` makes of it. `admit` opens it only if it has room. */
  accept(flags: number, admit: (open: () => Socket) => number): Blocking<number> {
    const tryAccept = (): number | undefined => {
      const { listener } = this;
      if (!listener) throw errno('EINVAL');
      if (!listener.hasClient) return undefined;
      return admit(() => new Socket(this.device, this.network, this.family, flags, listener.accept()));
    };
    return this.attempt(tryAccept, 'accept on', this.within('receive'));
  }

  /** The outcome is known at once, but a non-blocking caller expects to ask for it afterwards. */
  connect(endpoint: Endpoint): void {
    if (this.connection || this.listener) throw errno('EISCONN');
    this.failure = undefined;
    try {
      this.attach(this.network.connect(this.port(), endpoint));
    } catch (error) {
      if (!(this.flags & O_NONBLOCK) || error !== errno('ECONNREFUSED')) throw error;
      this.failure = errno('ECONNREFUSED');
    }
    this.wakeEveryone();
    if (this.flags & O_NONBLOCK) throw errno('EINPROGRESS');
  }

  shutdown(reading: boolean, writing: boolean): void {
    if (!this.listener) {
      const { outgoing } = this.connected;
      if (writing) outgoing.closeWriter();
      this.stoppedReading ||= reading;
    } else if (reading) {
      // This is how a server stops a thread that is blocked in accept.
      this.network.stopListening(this.port());
      this.listener = undefined;
    }
    this.wakeEveryone();
  }

  /** The pending error, which is reported once. */
  takeError(): Errno | undefined {
    const error = this.connection?.incoming.reset ? errno('ECONNRESET') : this.failure;
    if (this.connection) this.connection.incoming.reset = false;
    this.failure = undefined;
    return error;
  }

  override poll(): number {
    if (this.listener) return this.listener.hasClient ? READABLE : 0;
    if (!this.connection) return WRITABLE | POLLHUP | (this.failure ? READABLE | POLLERR : 0);
    const { incoming, outgoing } = this.connection;
    const inputOver = this.stoppedReading || !incoming.writerOpen;
    const outputOver = !outgoing.writerOpen || this.cannotDeliver;
    return (
      (incoming.length > 0 ? READABLE : 0) |
      (inputOver ? READABLE | POLLRDHUP : 0) |
      (outgoing.hasRoom || outputOver ? WRITABLE : 0) |
      (inputOver && outputOver ? POLLHUP : 0) |
      (incoming.reset ? POLLERR : 0)
    );
  }

  override unreadBytes(): number {
    return this.connection?.incoming.length ?? 0;
  }

  override read(sink: Sink, patience?: Patience): Blocking<number> {
    return super.read(sink, this.within('receive', patience));
  }

  peek(sink: Sink, patience: Patience): Blocking<number> {
    return this.attempt(() => this.tryRead(sink, false), 'read', this.within('receive', patience));
  }

  override write(bytes: Uint8Array, patience?: Patience, forFollower?: Uint8Array): Blocking<number> {
    return super.write(bytes, this.within('send', patience), forFollower);
  }

  protected override tryRead(sink: Sink, consume = true): number | undefined {
    const error = this.unreadBytes() === 0 && this.takeError();
    if (error) throw error;
    return this.connected.incoming.read(sink, consume) ?? (this.stoppedReading ? 0 : undefined);
  }

  protected override tryWrite(bytes: Uint8Array, forFollower?: Uint8Array): number | undefined {
    const outgoing = this.connection?.outgoing;
    if (!outgoing?.writerOpen || this.cannotDeliver) {
      this.broken = true;
      const error = this.takeError();
      throw (this.family === AF_INET && error) || errno('EPIPE');
    }
    if (outgoing.readerOpen) return outgoing.write(bytes, forFollower);
    // TCP learns that the peer has closed only by sending, so the first such write succeeds.
    this.broken = bytes.length > 0;
    return Math.min(bytes.length, outgoing.capacityBytes);
  }

  protected override dispose(): void {
    if (this.connection) hangUp(this.connection);
    if (this.binding) this.network.unbind(this.binding.port);
  }

  private get connected(): Connection {
    if (!this.connection) throw errno('ENOTCONN');
    return this.connection;
  }

  private get cannotDeliver(): boolean {
    const { incoming, outgoing, external } = this.connected;
    return !outgoing.readerOpen && (this.broken || incoming.reset || external || this.family === AF_UNIX);
  }

  /** Its port, which is chosen now if it has none. */
  private port(): number {
    return (this.binding ??= this.network.bind(NOWHERE)).port;
  }

  private attach(connection: Connection): void {
    this.connection = connection;
    const { incoming, outgoing } = connection;
    incoming.readable.subscribe(() => (incoming.writerOpen ? this.readers.wakeAll() : this.wakeEveryone()));
    outgoing.writable.subscribe(() => (outgoing.readerOpen ? this.writers.wakeAll() : this.wakeEveryone()));
  }

  private within(direction: 'receive' | 'send', patience: Patience = {}): Patience {
    const timeout = this.timeouts[direction];
    return timeout === 0n ? patience : { ...patience, until: this.device.clock.monotonic + timeout };
  }
}
