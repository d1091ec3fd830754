/**
 * The options of sockets. The network loses nothing and takes no time, so those that tune delays, probes and
 * routes have nothing to change: they are checked and remembered. One with no more than a name is not supported.
 */
import { PROCESS_ID, USER_ID } from '../../identity.js';
import { SOCKET_BUFFER_BYTES } from './connection.js';
import { AF_INET, SOCK_STREAM, type Socket } from './socket.js';

export const [IPPROTO_IP, SOL_SOCKET, IPPROTO_TCP, IPPROTO_UDP] = [0, 1, 6, 17];
export const CONGESTION_CONTROLS = ['cubic', 'reno'];

const INT_MAX = 2 ** 31 - 1;
const MAX_BUFFER_BYTES = 212_992;
const SEGMENT_BYTES = 32_768;
const DEFAULT_SEGMENT_BYTES = 536;
const TCP_STATES = { established: 1, 'closed here': 5, closed: 7, 'closed by peer': 8, listening: 10 };
const TCP_INFO_WORDS = 26;

/** Values are so many `int`s. */
export interface Option {
  readonly name: string;
  /** What it reads as until it is set. */
  readonly initial?: (socket: Socket) => number[];
  /** What is kept of a new value, or undefined if that is invalid. Without this, it can only be read. */
  readonly accept?: (values: number[]) => number[] | undefined;
  readonly timeout?: 'receive' | 'send';
}

const flag = (name: string, initial = 0): Option => ({
  name,
  initial: () => [initial],
  accept: ([on]) => [Number(on !== 0)],
});

const ranged = (name: string, initial: number, least = 0, most = INT_MAX): Option => ({
  name,
  initial: () => [initial],
  accept: ([value]) => (value >= least && value <= most ? [value] : undefined),
});

const report = (name: string, value: (socket: Socket) => number): Option => ({
  name,
  initial: (socket) => [value(socket)],
});

/** Linux doubles the size, for its own bookkeeping. */
const buffer = (name: string, leastBytes: number): Option => ({
  name,
  initial: () => [SOCKET_BUFFER_BYTES],
  accept: ([sizeBytes]) => [Math.max(2 * Math.min(sizeBytes >>> 0, MAX_BUFFER_BYTES), leastBytes)],
});

const segmentBytes = ({ state }: Socket): number =>
  state === 'closed' || state === 'listening' ? DEFAULT_SEGMENT_BYTES : SEGMENT_BYTES;

/** Of a `struct tcp_info`, the state, the sizes of segments and the congestion window. */
function tcpInfo(socket: Socket): number[] {
  const words = { 0: TCP_STATES[socket.state], 4: segmentBytes(socket), 5: DEFAULT_SEGMENT_BYTES, 20: 10 };
  return Object.assign(new Array<number>(TCP_INFO_WORDS).fill(0), words);
}

export const OPTIONS: Partial<Record<number, Partial<Record<number, Option>>>> = {
  [SOL_SOCKET]: {
    1: { name: 'SO_DEBUG' },
    2: flag('SO_REUSEADDR'),
    3: report('SO_TYPE', ({ type }) => type),
    4: report('SO_ERROR', (socket) => socket.takeError()?.number ?? 0),
    5: flag('SO_DONTROUTE'),
    6: flag('SO_BROADCAST'),
    7: buffer('SO_SNDBUF', 4608),
    8: buffer('SO_RCVBUF', 2304),
    9: flag('SO_KEEPALIVE'),
    10: flag('SO_OOBINLINE'),
    12: ranged('SO_PRIORITY', 0, 0, 6),
    13: { name: 'SO_LINGER', initial: () => [0, 0], accept: ([on, seconds]) => [Number(on !== 0), seconds] },
    15: flag('SO_REUSEPORT'),
    16: { name: 'SO_PASSCRED' },
    17: {
      name: 'SO_PEERCRED',
      initial: ({ family }) => (family === AF_INET ? [0, -1, -1] : [PROCESS_ID, USER_ID, USER_ID]),
    },
    18: {
      name: 'SO_RCVLOWAT',
      initial: () => [1],
      accept: ([sizeBytes]) => [Math.min(sizeBytes >>> 0, SOCKET_BUFFER_BYTES / 2) || 1],
    },
    19: report('SO_SNDLOWAT', () => 1),
    20: { name: 'SO_RCVTIMEO', timeout: 'receive' },
    21: { name: 'SO_SNDTIMEO', timeout: 'send' },
    25: { name: 'SO_BINDTODEVICE' },
    26: { name: 'SO_ATTACH_FILTER' },
    29: { name: 'SO_TIMESTAMP' },
    30: report('SO_ACCEPTCONN', ({ state }) => Number(state === 'listening')),
    31: { name: 'SO_PEERSEC' },
    32: { name: 'SO_SNDBUFFORCE' },
    33: { name: 'SO_RCVBUFFORCE' },
    35: { name: 'SO_TIMESTAMPNS' },
    36: { name: 'SO_MARK' },
    37: { name: 'SO_TIMESTAMPING' },
    38: report('SO_PROTOCOL', ({ family, type }) =>
      family !== AF_INET ? 0 : type === SOCK_STREAM ? IPPROTO_TCP : IPPROTO_UDP,
    ),
    39: report('SO_DOMAIN', ({ family }) => family),
    42: { name: 'SO_PEEK_OFF' },
    46: { name: 'SO_BUSY_POLL' },
    49: { name: 'SO_INCOMING_CPU' },
    60: { name: 'SO_ZEROCOPY' },
  },
  [IPPROTO_IP]: {
    1: { name: 'IP_TOS', initial: () => [0], accept: ([service]) => [service & 0xfc] },
    2: {
      name: 'IP_TTL',
      initial: () => [64],
      accept: ([hops]) => (hops === -1 ? [64] : hops >= 1 && hops <= 255 ? [hops] : undefined),
    },
    4: { name: 'IP_OPTIONS' },
    8: { name: 'IP_PKTINFO' },
    10: ranged('IP_MTU_DISCOVER', 1, 0, 5),
    11: flag('IP_RECVERR'),
    14: report('IP_MTU', () => 65_535),
    15: { name: 'IP_FREEBIND' },
    19: { name: 'IP_TRANSPARENT' },
    24: flag('IP_BIND_ADDRESS_NO_PORT'),
    35: { name: 'IP_ADD_MEMBERSHIP' },
  },
  [IPPROTO_TCP]: {
    1: flag('TCP_NODELAY'),
    2: { ...ranged('TCP_MAXSEG', 0, 88, 32_767), initial: (socket) => [segmentBytes(socket)] },
    3: flag('TCP_CORK'),
    4: ranged('TCP_KEEPIDLE', 7200, 1, 32_767),
    5: ranged('TCP_KEEPINTVL', 75, 1, 32_767),
    6: ranged('TCP_KEEPCNT', 9, 1, 127),
    7: ranged('TCP_SYNCNT', 6, 1, 127),
    8: ranged('TCP_LINGER2', 60, -1),
    9: ranged('TCP_DEFER_ACCEPT', 0),
    10: ranged('TCP_WINDOW_CLAMP', 0),
    11: { name: 'TCP_INFO', initial: tcpInfo },
    12: flag('TCP_QUICKACK', 1),
    13: { name: 'TCP_CONGESTION', initial: () => [0] },
    14: { name: 'TCP_MD5SIG' },
    18: ranged('TCP_USER_TIMEOUT', 0),
    23: ranged('TCP_FASTOPEN', 0),
    25: ranged('TCP_NOTSENT_LOWAT', 0),
    30: { name: 'TCP_FASTOPEN_CONNECT' },
    31: { name: 'TCP_ULP' },
  },
};
