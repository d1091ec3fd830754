/** `send` and `recv` in their several forms. Only UDP takes and gives addresses. */
import { address, int32, int64, uint32 } from '../codec.js';
import { Errno, errno } from '../errno.js';
import type { Sink } from '../files/open-file.js';
import type { Endpoint } from '../files/sockets/connection.js';
import { AF_INET, SOCK_STREAM, type Socket } from '../files/sockets/socket.js';
import { UdpSocket } from '../files/sockets/udp-socket.js';
import type { Payload } from '../payload.js';
import type { Blocking } from '../wait.js';
import { bytesIn, flags, input, int, optional, pointer, size, uint, variable } from './arguments.js';
import { bufferOut, gather, loadSegments, scatter, type Segment } from './file-arguments.js';
import { writeTo } from './file-io.js';
import { encodeEndpoint, endpointIn, loadEndpoint, socketAt } from './sockets.js';
import { syscall, type Call } from './syscall.js';
import { timespec } from './time-structs.js';

const MSG_OOB = 0x1;
const MSG_PEEK = 0x2;
const MSG_TRUNC = 0x20;
const MSG_ERRQUEUE = 0x2000;
const MSG_DONTWAIT = 0x40;
const MSG_WAITALL = 0x100;
const MSG_NOSIGNAL = 0x4000;
const MSG_MORE = 0x8000;
const MSG_WAITFORONE = 0x10000;

/** Offsets in `struct mmsghdr`, which begins with a `struct msghdr`. */
const HEADER = { name: 0, nameLength: 8, vector: 16, count: 24, controlLength: 40, flags: 48, moved: 56 };
const MMSGHDR_BYTES = 64;
/** The most messages that one call handles. Callers loop, as they must on Linux. */
const MAX_MESSAGES = 16;
const MAX_BATCH_BYTES = 65_536;

interface Message extends Payload {
  readonly to?: Endpoint;
}

const isUdp = ({ process }: Call, fd: number): boolean =>
  process.files.descriptors.find(fd) instanceof UdpSocket;

/** `sizeAt` points to the room at `at`, and gets the size of the address. */
function nameSender({ memory }: Call, { lastSender }: Socket, at: number, sizeAt: number): void {
  const bytes = lastSender ? encodeEndpoint(AF_INET, lastSender) : new Uint8Array(0);
  if (lastSender) memory.write(at, bytes.subarray(0, memory.load(uint32, sizeAt)));
  memory.store(int32, sizeAt, bytes.length);
}

function* send(call: Call, fd: number, message: Message, options: number): Blocking<number> {
  const socket = socketAt(call, fd);
  if (options & MSG_OOB) call.process.lacks('Out-of-band data', 'EOPNOTSUPP');
  const [dontWait, quiet] = [(options & MSG_DONTWAIT) !== 0, (options & MSG_NOSIGNAL) !== 0];
  if (socket instanceof UdpSocket) {
    if (options & MSG_MORE) call.process.lacks('MSG_MORE on a UDP socket', 'EOPNOTSUPP');
    return socket.sendTo(message, message.to);
  }
  return yield* writeTo(call, socket, message, { dontWait, quiet });
}

/** Runs a step that follows others, whose results must not be lost if it fails. */
function* orStop(step: Blocking<number>, first: boolean): Blocking<number | undefined> {
  try {
    return yield* step;
  } catch (error) {
    if (first || !(error instanceof Errno)) throw error;
    return undefined;
  }
}

function after(segments: readonly Segment[], skipped: number): Segment[] {
  return segments.flatMap(({ base, length }) => {
    const used = Math.min(length, skipped);
    skipped -= used;
    return used < length ? [{ base: base + used, length: length - used }] : [];
  });
}

/** `whole` stands for all the segments, where the caller has a sink that also serves `--strace`. A message's length may exceed it. */
function* receive(
  call: Call,
  fd: number,
  segments: readonly Segment[],
  options: number,
  whole: Sink = scatter(call.memory, segments),
): Blocking<number> {
  if (options & MSG_OOB) throw errno('EINVAL');
  const socket = socketAt(call, fd);
  const patience = { dontWait: (options & MSG_DONTWAIT) !== 0 };
  if (options & MSG_ERRQUEUE) throw errno('EAGAIN');
  // On TCP this flag throws the bytes away.
  if (options & MSG_TRUNC && socket.family === AF_INET && socket.type === SOCK_STREAM)
    return yield* socket.receive({ ...whole, write() {} }, patience, !(options & MSG_PEEK));
  if (options & MSG_PEEK || socket.type !== SOCK_STREAM)
    return yield* socket.receive(whole, patience, !(options & MSG_PEEK));
  let received = yield* socket.read(whole, patience);
  while (options & MSG_WAITALL && received > 0 && received < whole.capacity) {
    const more = yield* orStop(socket.read(scatter(call.memory, after(segments, received)), patience), false);
    if (!more) break;
    received += more;
  }
  return received;
}

function segmentsOf({ memory }: Call, header: number): Segment[] {
  const count = memory.load(int64, header + HEADER.count);
  return count === 0 ? [] : loadSegments(memory, memory.load(address, header + HEADER.vector), count);
}

function messageAt(call: Call, fd: number, header: number): Message {
  if (call.memory.load(int64, header + HEADER.controlLength) !== 0)
    call.process.lacks('Ancillary data', 'EOPNOTSUPP');
  const name = isUdp(call, fd) && call.memory.load(address, header + HEADER.name);
  const to = name ? loadEndpoint(call, name, call.memory.load(int32, header + HEADER.nameLength)) : undefined;
  return { ...gather(call.memory, segmentsOf(call, header)), to };
}

/** Reads the header now, and returns the call that fills it in. */
function prepareReceive(call: Call, fd: number, header: number): (options: number) => Blocking<number> {
  const { memory } = call;
  const segments = segmentsOf(call, header);
  const [socket, name] = [socketAt(call, fd), memory.load(address, header + HEADER.name)];
  return function* (options) {
    const received = yield* receive(call, fd, segments, options);
    if (name) nameSender(call, socket, name, header + HEADER.nameLength);
    memory.store(int64, header + HEADER.controlLength, 0);
    const { capacity } = scatter(memory, segments);
    memory.store(int32, header + HEADER.flags, received > capacity ? MSG_TRUNC : 0);
    return options & MSG_TRUNC ? received : Math.min(received, capacity);
  };
}

function headersAt(list: number, count: number): number[] {
  return Array.from({ length: Math.min(count, MAX_MESSAGES) }, (_, i) => list + i * MMSGHDR_BYTES);
}

function* sendMany(call: Call, fd: number, list: number, count: number, options: number): Blocking<number> {
  const headers = headersAt(list, count);
  const messages: Message[] = [];
  // The first message is accounted for like any write. The others wait in memory, so they must be small.
  for (let room = MAX_BATCH_BYTES; messages.length < headers.length && room > 0;) {
    const header = headers[messages.length];
    room -= scatter(call.memory, segmentsOf(call, header)).capacity;
    if (room >= 0 || messages.length === 0) messages.push(messageAt(call, fd, header));
  }
  for (const [index, message] of messages.entries()) {
    const sent = yield* orStop(send(call, fd, message, options), index === 0);
    if (sent === undefined) return index;
    call.memory.store(int32, headers[index] + HEADER.moved, sent);
    if (sent < message.bytes.length) return index + 1;
  }
  return messages.length;
}

function* receiveMany(
  call: Call,
  fd: number,
  list: number,
  count: number,
  options: number,
  timeout: bigint | undefined,
): Blocking<number> {
  const { clock } = call.process;
  const deadline = timeout === undefined ? undefined : clock.monotonic + timeout;
  const headers = headersAt(list, count);
  const receivers = headers.map((header) => prepareReceive(call, fd, header));
  for (const [index, receiver] of receivers.entries()) {
    const hurry = index > 0 && options & MSG_WAITFORONE ? MSG_DONTWAIT : 0;
    const received = yield* orStop(receiver(options | hurry), index === 0);
    if (received === undefined) return index;
    call.memory.store(int32, headers[index] + HEADER.moved, received);
    // As on Linux, the time is looked at only after a message has come.
    if (deadline !== undefined && clock.monotonic >= deadline) return index + 1;
  }
  return receivers.length;
}

export const TRANSFER_SYSCALLS = [
  syscall({
    number: 206,
    name: 'sendto',
    args: [int, bytesIn(2), size, flags, variable, variable],
    run(call, fd, payload, _, options, destination) {
      const to = isUdp(call, fd) ? destination.as(optional(endpointIn)) : undefined;
      return send(call, fd, { ...payload, to }, options);
    },
  }),
  syscall({
    number: 207,
    name: 'recvfrom',
    args: [int, bufferOut, size, flags, pointer, variable],
    *run(call, fd, buffer, _, options, sender, senderSize) {
      const [socket, sizeAt] = [socketAt(call, fd), sender && senderSize.as(pointer)];
      const received = yield* receive(
        call,
        fd,
        [{ base: buffer.address, length: buffer.capacity }],
        options,
        buffer,
      );
      if (sizeAt) nameSender(call, socket, sender, sizeAt);
      return options & MSG_TRUNC ? received : Math.min(received, buffer.capacity);
    },
  }),
  syscall({
    number: 211,
    name: 'sendmsg',
    args: [int, pointer, flags],
    run: (call, fd, header, options) => send(call, fd, messageAt(call, fd, header), options),
  }),
  syscall({
    number: 212,
    name: 'recvmsg',
    args: [int, pointer, flags],
    run: (call, fd, header, options) => prepareReceive(call, fd, header)(options),
  }),
  syscall({
    number: 243,
    name: 'recvmmsg',
    args: [int, pointer, uint, flags, optional(input(timespec))],
    run: receiveMany,
  }),
  syscall({ number: 269, name: 'sendmmsg', args: [int, pointer, uint, flags], run: sendMany }),
];
