/** A socket: TCP over IPv4, or one of a `socketpair`. It is new, bound, listening or connected. */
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
export const [SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET] = [1, 2, 5];
export const SOCK_TYPE_MASK = 0xf;

export class Socket extends OpenFile {
  readonly inode: Inode;
  /** Nanoseconds; zero waits without end. */
  readonly timeouts = { receive: 0n, send: 0n };
  readonly type: number;
  /** The options that have been set, by name. */
  readonly options = new Map<string, number[]>();
  /** Who sent what was last read, if it was a UDP datagram. */
  lastSender: Endpoint | undefined = undefined;
  private binding: Endpoint | undefined;
  private namedPort = false;
  private listener: Listener | undefined;
  private connection: Connection | undefined;
  /** Why a non-blocking `connect` failed, or what the peer answered to a write after it had closed. */
  private failure: Errno | undefined;
  private stoppedReading = false;
  /** A write has found that the peer is gone. */
  private broken = false;
  /** A non-blocking `connect` has not been called again to learn its outcome. */
  private connecting = false;

  constructor(
    private readonly device: VirtualDevice,
    protected readonly network: Network,
    readonly family: number,
    flags: number,
    connection?: Connection,
  ) {
    const inode = device.inode(S_IFSOCK | 0o777);
    super(`socket:[${inode.status().number}]`, O_RDWR | (flags & O_NONBLOCK));
    this.inode = inode;
    this.type = flags & SOCK_TYPE_MASK || SOCK_STREAM;
    if (connection) this.attach(connection);
  }

  get local(): Endpoint {
    return this.connection?.local ?? this.binding ?? NOWHERE;
  }

  /** Who connected, even if the connection is over. */
  get origin(): Endpoint {
    return this.connected.peer;
  }

  get peer(): Endpoint {
    if (this.isOver) throw errno('ENOTCONN');
    return this.connected.peer;
  }

  /** TCP's state. The last handshake takes no time. */
  get state(): 'closed' | 'listening' | 'established' | 'closed by peer' | 'closed here' {
    if (this.listener) return 'listening';
    if (!this.connection || this.isOver) return 'closed';
    const { incoming, outgoing } = this.connection;
    return !incoming.writerOpen ? 'closed by peer' : outgoing.writerOpen ? 'established' : 'closed here';
  }

  override get external(): boolean {
    return (this.connection ?? this.listener)?.external ?? false;
  }

  override get staysInside(): boolean {
    return !this.external;
  }

  bind(endpoint: Endpoint): void {
    if (this.binding || this.connection) throw errno('EINVAL');
    this.binding = this.network.bind(
      endpoint,
      () => this.options.get('SO_REUSEADDR')?.[0] === 1 && !this.listener,
    );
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
      return admit(() => {
        const accepted = new Socket(this.device, this.network, this.family, flags, listener.accept());
        for (const [name, value] of this.options) accepted.options.set(name, value);
        Object.assign(accepted.timeouts, this.timeouts);
        return accepted;
      });
    };
    return this.attempt(tryAccept, 'accept on', this.within('receive'));
  }

  /** The outcome is known at once, but a non-blocking caller expects to ask for it afterwards. */
  connect(endpoint: Endpoint): void {
    if (this.connecting) {
      this.connecting = false;
      if (this.connection && !this.isOver) return;
      throw this.takeError() ?? errno('ECONNABORTED');
    }
    if (this.connection || this.listener) throw errno('EISCONN');
    try {
      this.attach(this.network.connect(this.port(), endpoint));
    } catch (error) {
      if (!(this.flags & O_NONBLOCK) || error !== errno('ECONNREFUSED')) throw error;
      this.failure = errno('ECONNREFUSED');
    }
    this.wakeEveryone();
    this.connecting = (this.flags & O_NONBLOCK) !== 0;
    if (this.connecting) throw errno('EINPROGRESS');
  }

  shutdown(reading: boolean, writing: boolean): void {
    if (!this.listener) {
      const { incoming, outgoing } = this.connected;
      if (this.isOver) throw errno('ENOTCONN');
      if (writing) outgoing.closeWriter();
      if (reading && this.family === AF_UNIX) incoming.closeWriter();
      this.stoppedReading ||= reading;
    } else if (reading) {
      // This is how a server stops a thread that is blocked in accept.
      this.network.stopListening(this.port());
      this.listener = undefined;
    }
    this.wakeEveryone();
  }

  /** Between a pair, the sender's buffer is the only one. */
  resizeSendBuffer(sizeBytes: number): void {
    if (this.family === AF_UNIX) this.connection?.outgoing.resize(sizeBytes);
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
    const error = this.failure || this.connection?.incoming.reset ? POLLERR : 0;
    if (!this.connection) return WRITABLE | POLLHUP | error | (this.connecting ? READABLE | POLLRDHUP : 0);
    const { incoming, outgoing } = this.connection;
    const { inputOver } = this;
    const outputOver = !outgoing.writerOpen || this.cannotDeliver;
    return (
      (incoming.length >= this.lowWaterBytes ? READABLE : 0) |
      (inputOver ? READABLE | POLLRDHUP : 0) |
      (outgoing.hasRoom || outputOver ? WRITABLE : 0) |
      (inputOver && outputOver ? POLLHUP : 0) |
      error
    );
  }

  override unreadBytes(): number {
    if (this.listener) throw errno('EINVAL');
    return this.connection?.incoming.nextBytes ?? 0;
  }

  override *read(sink: Sink, patience: Patience = {}): Blocking<number> {
    return Math.min(yield* this.receive(sink, patience, true), sink.capacity);
  }

  peek(sink: Sink, patience: Patience): Blocking<number> {
    return this.receive(sink, patience, false);
  }

  /** The length of a message is given whole, even if it did not fit. */
  *receive(sink: Sink, patience: Patience, consume: boolean): Blocking<number> {
    const mayWait = !patience.dontWait && !(this.flags & O_NONBLOCK);
    const leastBytes = mayWait ? Math.min(this.lowWaterBytes, sink.capacity) : 0;
    const tryReceive = (): number | undefined =>
      leastBytes > 1 && this.connection && !this.inputOver && this.unreadBytes() < leastBytes
        ? undefined
        : this.tryRead(sink, consume);
    return yield* this.attempt(tryReceive, 'read', this.within('receive', patience));
  }

  override write(bytes: Uint8Array, patience?: Patience, forFollower?: Uint8Array): Blocking<number> {
    return super.write(bytes, this.within('send', patience), forFollower);
  }

  protected override tryRead(sink: Sink, consume = true): number | undefined {
    // EPIPE answers a write that came after the peer's orderly close, so a read still finds the end.
    const error = !this.connection?.incoming.length && this.failure !== errno('EPIPE') && this.takeError();
    if (error) throw error;
    if (!this.connection && this.family === AF_UNIX) throw errno('EINVAL');
    const { incoming } = this.connected;
    if (incoming.length === 0 && sink.capacity > 0 && !this.inputOver) return undefined;
    return incoming.read(sink, consume) ?? (this.inputOver ? 0 : undefined);
  }

  protected override tryWrite(bytes: Uint8Array, forFollower?: Uint8Array): number | undefined {
    const outgoing = this.connection?.outgoing;
    if (!outgoing && this.family === AF_UNIX) throw errno('ENOTCONN');
    if (this.type === SOCK_DGRAM && outgoing?.writerOpen && !outgoing.readerOpen) {
      const error = errno(this.broken ? 'ENOTCONN' : 'ECONNREFUSED');
      this.broken = true;
      throw error;
    }
    if (!outgoing?.writerOpen || this.cannotDeliver)
      throw (this.family === AF_INET && this.takeError()) || errno('EPIPE');
    if (outgoing.readerOpen) return outgoing.write(bytes, forFollower);
    // TCP learns that the peer has closed only by sending, so the first such write succeeds.
    this.broken = bytes.length > 0;
    if (this.broken) this.failure = errno('EPIPE');
    this.wakeEveryone();
    return Math.min(bytes.length, outgoing.capacityBytes);
  }

  protected override dispose(): void {
    const [lingers, seconds] = this.options.get('SO_LINGER') ?? [];
    const aborts = this.family === AF_INET && lingers && seconds === 0;
    if (this.connection)
      hangUp(this.connection, aborts ? true : this.type === SOCK_DGRAM ? false : undefined);
    if (this.listener) this.network.stopListening(this.port());
    if (this.binding) this.network.unbind(this.binding);
  }

  private get lowWaterBytes(): number {
    return (this.family === AF_INET && this.options.get('SO_RCVLOWAT')?.[0]) || 1;
  }

  /** A datagram socket does not learn that its peer has gone. */
  private get inputOver(): boolean {
    return this.stoppedReading || (this.type !== SOCK_DGRAM && !this.connected.incoming.writerOpen);
  }

  /** A TCP connection has been reset, or shut down in both directions. */
  private get isOver(): boolean {
    if (this.family !== AF_INET || !this.connection) return false;
    const { incoming, outgoing } = this.connection;
    return incoming.aborted || this.broken || (!incoming.writerOpen && !outgoing.writerOpen);
  }

  private get connected(): Connection {
    if (!this.connection) throw errno('ENOTCONN');
    return this.connection;
  }

  private get cannotDeliver(): boolean {
    const { incoming, outgoing, external } = this.connected;
    return !outgoing.readerOpen && (this.broken || incoming.aborted || external || this.family === AF_UNIX);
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
