/** One end of a stream connection: a channel each way. The other end is the guest's too, or the host's. */
import { Channel } from '../channel.js';

export const SOCKET_BUFFER_BYTES = 131_072;

/** An IPv4 address and port, as numbers. */
export interface Endpoint {
  readonly host: number;
  readonly port: number;
}

export const ANY_HOST = 0;
export const LOOPBACK = 0x7f00_0001;
export const NOWHERE: Endpoint = { host: ANY_HOST, port: 0 };

export interface Connection {
  readonly incoming: Channel;
  readonly outgoing: Channel;
  readonly local: Endpoint;
  readonly peer: Endpoint;
  /** The peer is a program on the host. */
  readonly external: boolean;
}

export function connectionPair(
  first: Endpoint,
  second: Endpoint,
  external = false,
  Kind = Channel,
): [Connection, Connection] {
  const [there, back] = [new Kind(SOCKET_BUFFER_BYTES), new Kind(SOCKET_BUFFER_BYTES)];
  return [
    { incoming: back, outgoing: there, local: first, peer: second, external },
    { incoming: there, outgoing: back, local: second, peer: first, external },
  ];
}

/** Closes an end. Leaving input unread aborts the connection, and the peer gets ECONNRESET. */
export function hangUp({ incoming, outgoing }: Connection, abort = incoming.length > 0): void {
  outgoing.reset = outgoing.aborted = abort;
  incoming.closeReader();
  outgoing.closeWriter();
}
