/**
 * A guest port that programs on the host can connect to, on 127.0.0.1 only. Clients wait, unread,
 * until the guest accepts them, so one may connect before the guest has begun to listen.
 */
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { DremError, hostReason } from '../../../common/errors.js';
import { WaitQueue } from '../../wait.js';
import { codeOf } from '../host/errors.js';
import { connectionPair, hangUp, LOOPBACK, type Connection } from './connection.js';

/** Clients that may wait to be accepted. One more is disconnected. */
export const HOST_BACKLOG = 128;
/** How long a client has to take the rest of its data once the guest has gone. */
const LINGER_MILLISECONDS = 5000;

/** Carries bytes between a host socket and the far end of a guest's connection, at the slower one's pace. */
function relay(socket: Socket, end: Connection): void {
  const { incoming: toHost, outgoing: toGuest } = end;

  const send = (): void => {
    if (!socket.writable) return;
    if (toHost.length > 0 && !socket.writableNeedDrain) {
      toHost.read({ capacity: toHost.length, write: (bytes) => socket.write(Buffer.from(bytes)) });
    }
    if (toHost.length === 0 && !toHost.writerOpen) socket.end();
  };
  toHost.readable.subscribe(send);
  socket.on('drain', send);

  socket.on('data', (bytes) => {
    if (!toGuest.readerOpen) return;
    toGuest.push(bytes);
    if (!toGuest.hasRoom) socket.pause();
  });
  socket.on('end', () => toGuest.closeWriter());
  socket.on('close', (failed) => hangUp(end, failed));
  toGuest.writable.subscribe(() => {
    socket.resume();
    if (toGuest.readerOpen) return;
    // The guest has closed its socket. What it sent is still delivered, but not waited for without end.
    socket.setTimeout(LINGER_MILLISECONDS, () => socket.destroy());
    if (socket.writableFinished) socket.destroy();
    else socket.once('finish', () => socket.destroy());
  });
  socket.resume();
}

export class PublishedPort {
  readonly arrivals = new WaitQueue();
  private readonly server = createServer({ allowHalfOpen: true, pauseOnConnect: true, noDelay: true });
  private readonly waiting = new Set<Socket>();
  /** The guest's end of each accepted client. */
  private readonly accepted = new Map<Socket, Connection>();

  constructor(
    private readonly port: number,
    maxAccepted: number,
  ) {
    this.server.maxConnections = maxAccepted + HOST_BACKLOG;
    this.server.on('connection', (socket) => this.admit(socket));
  }

  get hasClient(): boolean {
    return this.waiting.size > 0;
  }

  async open(): Promise<void> {
    try {
      await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    } catch (error) {
      const reason = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : hostReason(error);
      throw new DremError(
        `Cannot publish port ${this.port} on 127.0.0.1: ${reason}.`,
        'Choose a free port above 1023, for both --publish and the program.',
      );
    }
    // Failing to accept one client, for want of descriptors say, is that client's loss alone.
    this.server.on('error', () => {});
  }

  /** The guest's end of the oldest waiting client. */
  accept(): Connection | undefined {
    const [socket] = this.waiting;
    if (!this.waiting.delete(socket)) return undefined;
    const client = { host: LOOPBACK, port: socket.remotePort ?? 0 };
    const [guestEnd, hostEnd] = connectionPair({ host: LOOPBACK, port: this.port }, client, true);
    this.accepted.set(socket, guestEnd);
    relay(socket, hostEnd);
    return guestEnd;
  }

  /** Waits, for a while, until the guest's last bytes have left. */
  async close(): Promise<void> {
    if (!this.server.listening) return;
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const socket of this.waiting) socket.destroy();
    for (const end of this.accepted.values()) if (end.incoming.readerOpen) hangUp(end);
    const abandon = (): void => this.accepted.forEach((_, socket) => socket.destroy());
    const deadline = setTimeout(abandon, LINGER_MILLISECONDS);
    await closed;
    clearTimeout(deadline);
  }

  private admit(socket: Socket): void {
    // An error is followed by 'close', which is where it is handled.
    socket.on('error', () => {});
    if (this.waiting.size >= HOST_BACKLOG) return void socket.destroy();
    this.waiting.add(socket);
    socket.on('close', () => {
      this.accepted.delete(socket);
      this.waiting.delete(socket);
    });
    this.arrivals.wakeAll();
  }
}
