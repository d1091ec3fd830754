/** `getsockopt` and `setsockopt`. Only the timeouts change what a socket does. */
import { array, int32, type Codec } from '../codec.js';
import { errno } from '../errno.js';
import { SOCKET_BUFFER_BYTES } from '../files/sockets/connection.js';
import { AF_INET, type Socket } from '../files/sockets/socket.js';
import { int, pointer } from './arguments.js';
import { IPPROTO_TCP, SOCK_STREAM, socketAt } from './sockets.js';
import { syscall, type Call } from './syscall.js';
import { timeval } from './time-structs.js';

const IPPROTO_IP = 0;
const SOL_SOCKET = 1;

type Option =
  /** Remembered as so many `int`s. A switch reads back as 0 or 1. */
  | { readonly initial: number[]; readonly isSwitch?: boolean }
  | { readonly report: (socket: Socket) => number }
  | { readonly timeout: 'receive' | 'send' };

const SWITCH = { initial: [0], isSwitch: true };

const OPTIONS: Partial<Record<number, Partial<Record<number, Option>>>> = {
  [SOL_SOCKET]: {
    2: SWITCH, // SO_REUSEADDR
    3: { report: () => SOCK_STREAM }, // SO_TYPE
    4: { report: (socket) => socket.takeError()?.number ?? 0 }, // SO_ERROR
    6: SWITCH, // SO_BROADCAST
    7: { initial: [SOCKET_BUFFER_BYTES] }, // SO_SNDBUF
    8: { initial: [SOCKET_BUFFER_BYTES] }, // SO_RCVBUF
    9: SWITCH, // SO_KEEPALIVE
    10: SWITCH, // SO_OOBINLINE
    13: { initial: [0, 0] }, // SO_LINGER
    15: SWITCH, // SO_REUSEPORT
    20: { timeout: 'receive' }, // SO_RCVTIMEO
    21: { timeout: 'send' }, // SO_SNDTIMEO
    30: { report: (socket) => Number(socket.listening) }, // SO_ACCEPTCONN
    38: { report: (socket) => (socket.family === AF_INET ? IPPROTO_TCP : 0) }, // SO_PROTOCOL
    39: { report: (socket) => socket.family }, // SO_DOMAIN
  },
  [IPPROTO_IP]: {
    1: { initial: [0] }, // IP_TOS
    2: { initial: [64] }, // IP_TTL
  },
  [IPPROTO_TCP]: {
    1: SWITCH, // TCP_NODELAY
    3: SWITCH, // TCP_CORK
    4: { initial: [7200] }, // TCP_KEEPIDLE
    5: { initial: [75] }, // TCP_KEEPINTVL
    6: { initial: [9] }, // TCP_KEEPCNT
    9: { initial: [0] }, // TCP_DEFER_ACCEPT
    12: SWITCH, // TCP_QUICKACK
  },
};

function optionOf(socket: Socket, level: number, name: number): Option {
  if (level !== SOL_SOCKET && socket.family !== AF_INET) throw errno('EOPNOTSUPP');
  const option = OPTIONS[level]?.[name];
  if (!option) throw errno('ENOPROTOOPT');
  return option;
}

function setOption(call: Call, fd: number, level: number, name: number, at: number, length: number): number {
  const socket = socketAt(call, fd);
  const option = optionOf(socket, level, name);
  const load = <Value>(codec: Codec<Value>): Value => {
    if (length < codec.sizeBytes) throw errno('EINVAL');
    return call.memory.load(codec, at);
  };
  if ('report' in option) throw errno('ENOPROTOOPT');
  if ('timeout' in option) {
    socket.timeouts[option.timeout] = load(timeval);
  } else {
    const values = load(array(int32, option.initial.length));
    socket.options.set(`${level}:${name}`, option.isSwitch ? [Number(values[0] !== 0)] : values);
  }
  return 0;
}

function getOption(
  call: Call,
  fd: number,
  level: number,
  name: number,
  at: number,
  lengthAt: number,
): number {
  const { memory, process } = call;
  const socket = socketAt(call, fd);
  const option = optionOf(socket, level, name);
  const capacity = memory.load(int32, lengthAt);
  if (capacity < 0) throw errno('EINVAL');
  // Linux cuts a value short if it has to.
  const store = <Value>(codec: Codec<Value>, value: Value): number => {
    const bytes = new Uint8Array(codec.sizeBytes);
    codec.encode([new DataView(bytes.buffer)], 0, process.replicas, value);
    memory.write(at, bytes.subarray(0, capacity));
    memory.store(int32, lengthAt, Math.min(capacity, bytes.length));
    return 0;
  };
  if ('report' in option) return store(int32, option.report(socket));
  if ('timeout' in option) return store(timeval, socket.timeouts[option.timeout]);
  return store(array(int32, option.initial.length), socket.options.get(`${level}:${name}`) ?? option.initial);
}

export const SOCKET_OPTION_SYSCALLS = [
  syscall({ number: 208, name: 'setsockopt', args: [int, int, int, pointer, int], run: setOption }),
  syscall({ number: 209, name: 'getsockopt', args: [int, int, int, pointer, pointer], run: getOption }),
];
