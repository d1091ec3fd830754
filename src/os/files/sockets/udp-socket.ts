/** A UDP socket on the guest's own loopback interface. A datagram that finds no room, or no socket, is lost. */
import { errno, type Errno } from '../../errno.js';
import type { Payload } from '../../payload.js';
import { POLLERR, POLLHUP, POLLRDHUP, READABLE, WRITABLE } from '../constants.js';
import type { Sink } from '../open-file.js';
import { ANY_HOST, LOOPBACK, NOWHERE, SOCKET_BUFFER_BYTES, type Endpoint } from './connection.js';
import { MessageChannel } from './message-channel.js';
import { isLocal } from './network.js';
import { Socket } from './socket.js';

const MAX_DATAGRAM_BYTES = 65_507;

function route({ host, port }: Endpoint): Endpoint {
  if (!isLocal(host)) throw errno('ENETUNREACH');
  return { host: host || LOOPBACK, port };
}

export class UdpSocket extends Socket {
  private readonly inbox = new MessageChannel(SOCKET_BUFFER_BYTES);
  private address: Endpoint | undefined = undefined;
  private partner: Endpoint | undefined = undefined;
  /** Only a connected socket learns that nobody took its datagram. */
  private refusal: Errno | undefined = undefined;
  private readonly stopped = { reading: false, writing: false };

  override get local(): Endpoint {
    const { host, port } = this.address ?? NOWHERE;
    return { host: host || (this.partner ? LOOPBACK : ANY_HOST), port };
  }

  override get peer(): Endpoint {
    if (!this.partner) throw errno('ENOTCONN');
    return this.partner;
  }

  override bind(endpoint: Endpoint): void {
    if (this.address) throw errno('EINVAL');
    this.address = this.network.bindDatagrams(endpoint, this);
  }

  override listen(): never {
    throw errno('EOPNOTSUPP');
  }

  override accept(): never {
    throw errno('EOPNOTSUPP');
  }

  override connect(endpoint: Endpoint): void {
    this.partner = route(endpoint);
    if (!this.address) this.bind(NOWHERE);
  }

  /** As on Linux, it takes effect even when it fails. */
  override shutdown(reading: boolean, writing: boolean): void {
    this.stopped.reading ||= reading;
    this.stopped.writing ||= writing;
    this.wakeEveryone();
    if (!this.partner) throw errno('ENOTCONN');
  }

  override takeError(): Errno | undefined {
    const { refusal } = this;
    this.refusal = undefined;
    return refusal;
  }

  override poll(): number {
    const { reading, writing } = this.stopped;
    const ends = (reading ? READABLE | POLLRDHUP : 0) | (reading && writing ? POLLHUP : 0);
    return WRITABLE | ends | (this.inbox.length > 0 ? READABLE : 0) | (this.refusal ? POLLERR : 0);
  }

  override unreadBytes(): number {
    return this.inbox.nextBytes;
  }

  sendTo({ bytes, forFollower }: Payload, destination = this.partner): number {
    if (bytes.length > MAX_DATAGRAM_BYTES) throw errno('EMSGSIZE');
    if (!destination) throw errno('EDESTADDRREQ');
    if (destination.port === 0) throw errno('EINVAL');
    const to = route(destination);
    const error = this.takeError() ?? (this.stopped.writing ? errno('EPIPE') : undefined);
    if (error) throw error;
    if (!this.address) this.bind(NOWHERE);
    const [from, receiver] = [route(this.local), this.network.datagramSocket(to.port)];
    if (receiver instanceof UdpSocket && receiver.accepts(from, to)) {
      receiver.inbox.write(bytes, forFollower, from);
      receiver.readers.wakeAll();
    } else if (this.partner?.port === to.port) {
      this.refusal = errno('ECONNREFUSED');
      this.wakeEveryone();
    }
    return bytes.length;
  }

  protected override tryRead(sink: Sink, consume = true): number | undefined {
    const error = this.takeError();
    if (error) throw error;
    this.lastSender = this.inbox.nextSender;
    return this.inbox.read(sink, consume) ?? (this.stopped.reading ? 0 : undefined);
  }

  protected override tryWrite(bytes: Uint8Array, forFollower?: Uint8Array): number {
    return this.sendTo({ bytes, forFollower });
  }

  protected override dispose(): void {
    if (this.address) this.network.unbindDatagrams(this.address.port);
  }

  private accepts(from: Endpoint, to: Endpoint): boolean {
    const { partner = from, address = NOWHERE } = this;
    return partner.host === from.host && partner.port === from.port && (address.host || to.host) === to.host;
  }
}
