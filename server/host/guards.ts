/**
 * Who may talk to the server. Any web page can aim a request at 127.0.0.1, so listening only there
 * is not enough: Host defeats DNS rebinding, Origin other sites' pages, and the token other local users.
 */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

export interface Rejection {
  readonly status: number;
  readonly message: string;
}

/** The port is free, since a tunnel may present the server on another. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export function checkSite({ headers: { host = '', origin } }: IncomingMessage): Rejection | undefined {
  if (!LOOPBACK_HOST.test(host))
    return { status: 403, message: 'The Host header is not this machine. Use 127.0.0.1 or localhost.' };
  // Only browsers send an Origin.
  if (origin !== undefined && origin.toLowerCase() !== `http://${host.toLowerCase()}`)
    return { status: 403, message: 'Pages of other origins may not connect. Open the dashboard itself.' };
  return undefined;
}

export function checkToken(query: URLSearchParams, token: string): Rejection | undefined {
  if (timingSafeEqual(digest(query.get('token') ?? ''), digest(token))) return undefined;
  return { status: 401, message: 'The token is missing or wrong. Use the address that the server printed.' };
}
