/** `getsockopt` and `setsockopt`. */
import { SECOND } from '../clock.js';
import { array, bigInt64, int32, uint8, type Codec } from '../codec.js';
import { errno } from '../errno.js';
import {
  CONGESTION_CONTROLS,
  IPPROTO_TCP,
  OPTIONS,
  SOL_SOCKET,
  type Option,
} from '../files/sockets/options.js';
import { AF_INET, SOCK_STREAM, type Socket } from '../files/sockets/socket.js';
import { int, pointer } from './arguments.js';
import { socketAt } from './sockets.js';
import { syscall, type Call } from './syscall.js';
import { MICROSECOND, timeval } from './time-structs.js';

/** The one option whose value is text. It is kept as an index. */
const CONGESTION = { name: 'TCP_CONGESTION', sizeBytes: 16 };

function optionOf({ process }: Call, socket: Socket, level: number, number: number): Option {
  if (level !== SOL_SOCKET && socket.family !== AF_INET) throw errno('EOPNOTSUPP');
  if (level === IPPROTO_TCP && socket.type !== SOCK_STREAM) throw errno('ENOPROTOOPT');
  const option = OPTIONS[level]?.[number];
  if (option?.initial || option?.timeout) return option;
  return process.lacks(`Socket option ${option?.name ?? `${number} of level ${level}`}`, 'ENOPROTOOPT');
}

function setOption(call: Call, fd: number, level: number, name: number, at: number, length: number): number {
  const socket = socketAt(call, fd);
  const option = optionOf(call, socket, level, name);
  const load = <Value>(codec: Codec<Value>): Value => {
    if (length < codec.sizeBytes) throw errno('EINVAL');
    return call.memory.load(codec, at);
  };
  if (option.timeout) {
    const [seconds, microseconds] = load(array(bigInt64, 2));
    if (microseconds < 0n || microseconds * MICROSECOND >= SECOND) throw errno('EDOM');
    // A negative time gives up at once.
    socket.timeouts[option.timeout] = seconds < 0n ? 1n : seconds * SECOND + microseconds * MICROSECOND;
  } else if (option.name === CONGESTION.name) {
    if (length < 1) throw errno('EINVAL');
    const text = call.memory.readUpToNull(at, Math.min(length, CONGESTION.sizeBytes));
    const index = CONGESTION_CONTROLS.indexOf(Buffer.from(text).toString());
    if (index < 0) throw errno('ENOENT');
    socket.options.set(option.name, [index]);
  } else {
    if (!option.accept || !option.initial) throw errno('ENOPROTOOPT');
    const values = option.accept(load(array(int32, option.initial(socket).length)));
    if (!values) throw errno('EINVAL');
    socket.options.set(option.name, values);
    if (option.name === 'SO_SNDBUF') socket.resizeSendBuffer(values[0]);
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
  const option = optionOf(call, socket, level, name);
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
  if (option.timeout) return store(timeval, socket.timeouts[option.timeout]);
  const values = socket.options.get(option.name) ?? option.initial?.(socket) ?? [];
  if (option.name !== CONGESTION.name) return store(array(int32, values.length), values);
  return store(array(uint8, CONGESTION.sizeBytes), [...Buffer.from(CONGESTION_CONTROLS[values[0]])]);
}

export const SOCKET_OPTION_SYSCALLS = [
  syscall({ number: 208, name: 'setsockopt', args: [int, int, int, pointer, int], run: setOption }),
  syscall({ number: 209, name: 'getsockopt', args: [int, int, int, pointer, pointer], run: getOption }),
];
