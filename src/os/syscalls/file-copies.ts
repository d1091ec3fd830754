/** System calls that move bytes from one descriptor to another. Each replica's version of them goes along. */
import { int64 } from '../codec.js';
import { errno } from '../errno.js';
import { O_APPEND, R_OK, W_OK, accessOf } from '../files/constants.js';
import { PipeEnd } from '../files/events/pipe.js';
import { identityOf } from '../files/inode.js';
import type { OpenFile, Patience, Sink } from '../files/open-file.js';
import { RegularFile } from '../files/regular-file.js';
import { Socket } from '../files/sockets/socket.js';
import { InputStream } from '../files/streams/input.js';
import { OutputStream } from '../files/streams/output.js';
import { DeviceFile } from '../files/tree/devices.js';
import { GeneratedFile } from '../files/tree/generated-file.js';
import { PlaceFile } from '../files/tree/place-file.js';
import { payloadOf, type Payload } from '../payload.js';
import type { Blocking } from '../wait.js';
import { checkFlags, flags, int, pointer, size, variable } from './arguments.js';
import { vectorIn, vectorOut } from './file-arguments.js';
import { readAt, writeAt, writeTo } from './file-io.js';
import { syscall, type Call } from './syscall.js';

/** The most that one call moves. Callers loop, as they must on Linux. */
const MAX_CHUNK_BYTES = 2 ** 20;
const SPLICE = { nonBlocking: 2, known: 0xf };

interface End {
  readonly fd: number;
  readonly file: OpenFile;
  /** Where the guest keeps the offset, or 0 to use the file's position. */
  readonly offsetAt: number;
  readonly offset: number | undefined;
}

function endAt({ process, memory }: Call, fd: number, access: number, offsetAt = 0): End {
  const file = process.files.descriptors.get(fd, access);
  if (offsetAt && isPipe(file)) throw errno('ESPIPE');
  const offset = offsetAt ? memory.load(int64, offsetAt) : undefined;
  if (offset !== undefined && offset < 0) throw errno('EINVAL');
  return { fd, file, offsetAt, offset };
}

/** The standard streams look like pipes. */
const isPipe = (file: OpenFile): boolean =>
  file instanceof PipeEnd || file instanceof InputStream || file instanceof OutputStream;

function patienceOf(options: number): Patience {
  checkFlags(options, SPLICE.known);
  return { dontWait: (options & SPLICE.nonBlocking) !== 0 };
}

/** A sink that keeps what it is given, in `chunk`. */
function holder(capacity: number): Sink & { chunk: Payload } {
  return {
    capacity: Math.min(capacity, MAX_CHUNK_BYTES),
    chunk: { bytes: new Uint8Array(0) },
    write(bytes, forFollower) {
      this.chunk = payloadOf(Uint8Array.from(bytes), forFollower && Uint8Array.from(forFollower));
    },
  };
}

function* deliver(call: Call, to: End, chunk: Payload, patience: Patience): Blocking<number> {
  if (chunk.bytes.length === 0) return 0;
  if (to.offset === undefined) return yield* writeTo(call, to.file, chunk, patience);
  const count = writeAt(call, to.fd, chunk, 0, to.offset);
  call.memory.store(int64, to.offsetAt, to.offset + count);
  return count;
}

/** Waits until a pipe has room, so that no more is taken from the source than fits at once. */
function* roomIn(file: OpenFile, wanted: number, patience: Patience): Blocking<number> {
  return file instanceof PipeEnd ? Math.min(wanted, yield* file.room(patience)) : wanted;
}

/** The source gives up only what the destination took. */
function* transfer(
  call: Call,
  from: End,
  to: End,
  length: number,
  patience: Patience = {},
): Blocking<number> {
  const { file } = from;
  if (length === 0) return 0;
  const sink = holder(yield* roomIn(to.file, length, patience));
  if (file instanceof RegularFile || file instanceof GeneratedFile || file instanceof DeviceFile) {
    const offset = from.offset ?? (file instanceof DeviceFile ? 0 : file.position);
    readAt(call, from.fd, sink, offset);
    const count = yield* deliver(call, to, sink.chunk, patience);
    if (from.offsetAt && count > 0) call.memory.store(int64, from.offsetAt, offset + count);
    else if (!(file instanceof DeviceFile) && count > 0) file.position = offset + count;
    return count;
  }
  if (file instanceof InputStream) {
    yield* file.read(sink, patience);
    return yield* deliver(call, to, sink.chunk, {});
  }
  if (from.offsetAt || !(file instanceof PipeEnd || file instanceof Socket)) throw errno('EINVAL');
  yield* file.peek(sink, patience);
  const count = yield* deliver(call, to, sink.chunk, patience);
  return count > 0 ? yield* file.read({ capacity: count, write() {} }, { dontWait: true }) : 0;
}

function checkDistinct(from: OpenFile, to: OpenFile): void {
  if (to.flags & O_APPEND || from.inode === to.inode) throw errno('EINVAL');
}

export const COPY_SYSCALLS = [
  syscall({
    number: 71,
    name: 'sendfile',
    args: [int, int, pointer, size],
    run(call, toFd, fromFd, offsetAt, length) {
      const [from, to] = [endAt(call, fromFd, R_OK, offsetAt), endAt(call, toFd, W_OK)];
      const isStream = isPipe(from.file) || (from.file instanceof Socket && !isPipe(to.file));
      if (isStream || to.file.flags & O_APPEND) throw errno('EINVAL');
      return transfer(call, from, to, length);
    },
  }),
  syscall({
    number: 285,
    name: 'copy_file_range',
    args: [int, pointer, int, pointer, size, flags],
    run(call, fromFd, fromAt, toFd, toAt, length, options) {
      const [source, target] = [fromFd, toFd].map((fd) => call.process.files.descriptors.get(fd));
      checkFlags(options, 0);
      if (source instanceof PlaceFile || target instanceof PlaceFile) throw errno('EISDIR');
      if (!(source instanceof RegularFile && target instanceof RegularFile)) throw errno('EINVAL');
      if (target.flags & O_APPEND) throw errno('EBADF');
      const [from, to] = [endAt(call, fromFd, R_OK, fromAt), endAt(call, toFd, W_OK, toAt)];
      const start = from.offset ?? source.position;
      const overlaps =
        Math.abs(start - (to.offset ?? target.position)) < Math.min(length, source.inode.sizeBytes - start);
      if (overlaps && identityOf(source.inode) === identityOf(target.inode)) throw errno('EINVAL');
      return transfer(call, from, to, length);
    },
  }),
  syscall({
    number: 76,
    name: 'splice',
    args: [int, pointer, int, pointer, size, flags],
    run(call, fromFd, fromAt, toFd, toAt, length, options) {
      const [from, to] = [endAt(call, fromFd, R_OK, fromAt), endAt(call, toFd, W_OK, toAt)];
      if (!isPipe(from.file) && !isPipe(to.file)) throw errno('EINVAL');
      checkDistinct(from.file, to.file);
      return transfer(call, from, to, length, patienceOf(options));
    },
  }),
  syscall({
    number: 77,
    name: 'tee',
    args: [int, int, size, flags],
    *run(call, fromFd, toFd, length, options) {
      const [{ file }, to, patience] = [
        endAt(call, fromFd, R_OK),
        endAt(call, toFd, W_OK),
        patienceOf(options),
      ];
      if (file instanceof InputStream) call.process.lacks('tee from standard input', 'EINVAL');
      if (!(file instanceof PipeEnd) || !isPipe(to.file)) throw errno('EINVAL');
      checkDistinct(file, to.file);
      const sink = holder(yield* roomIn(to.file, length, patience));
      yield* file.peek(sink, patience);
      return yield* deliver(call, to, sink.chunk, patience);
    },
  }),
  syscall({
    number: 75,
    name: 'vmsplice',
    args: [int, variable, int, flags],
    *run(call, fd, vector, _, options) {
      const [{ file }, patience] = [endAt(call, fd, 0), patienceOf(options)];
      if (!isPipe(file)) throw errno('EBADF');
      if (!(accessOf(file.flags) & W_OK)) return yield* file.read(vector.as(vectorOut), patience);
      const { bytes, forFollower } = vector.as(vectorIn);
      const room = yield* roomIn(file, bytes.length, patience);
      return yield* writeTo(
        call,
        file,
        payloadOf(bytes.subarray(0, room), forFollower?.subarray(0, room)),
        patience,
      );
    },
  }),
];
