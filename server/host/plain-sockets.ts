/**
 * Bounds the connections that are not websockets. At the bound a newcomer displaces the one that has gone
 * longest without a whole request, so connections that never finish one cannot lock others out.
 */
import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';

/** A browser fetches a page over several sockets. */
export const MAX_PLAIN_SOCKETS = 256;

export function boundPlainSockets(http: Server): void {
  /** The longest idle is first. */
  const sockets = new Set<Duplex>();
  http.on('connection', (socket: Duplex) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    if (sockets.size <= MAX_PLAIN_SOCKETS) return;
    const [idlest] = sockets;
    sockets.delete(idlest.destroy());
  });
  http.on('request', ({ socket }: IncomingMessage) => sockets.delete(socket) && sockets.add(socket));
  http.on('upgrade', (_, socket: Duplex) => sockets.delete(socket));
}
