/** System calls that move bytes through a descriptor. */
import { errno } from '../errno.js';
import { R_OK, SEEK_SET, W_OK } from '../files/constants.js';
import { shown } from '../files/names.js';
import type { OpenFile, Patience, Sink } from '../files/open-file.js';
import { RegularFile } from '../files/regular-file.js';
import { DeviceFile } from '../files/tree/devices.js';
import { GeneratedFile } from '../files/tree/generated-file.js';
import { PlaceFile } from '../files/tree/place-file.js';
import type { Payload } from '../payload.js';
import { SIGNALS } from '../signals/numbers.js';
import { SignalFile } from '../signals/signal-file.js';
import type { Blocking } from '../wait.js';
import { bytesIn, flags, int, long, size, variable } from './arguments.js';
import { bufferOut, vectorIn, vectorOut } from './file-arguments.js';
import { flushMappings, writeContents } from './file-contents.js';
import { syscall, type Call } from './syscall.js';

const RWF = { noWait: 8, append: 0x10, known: 0x1f };
/** A write this small never fails for want of memory. */
const SMALL_WRITE_BYTES = 65_536;

/** Bytes that differ may go only where each replica will get its own back. */
function checkDestination({ process }: Call, file: OpenFile, payload: Payload): void {
  if (payload.forFollower && !file.staysInside) process.replicas.release(payload, `for ${shown(file.name)}`);
}

/** Writes, and raises SIGPIPE if nobody is left to read, unless `quiet`. */
export function* writeTo(
  call: Call,
  file: OpenFile,
  payload: Payload,
  options: Patience & { readonly quiet?: boolean } = {},
): Blocking<number> {
  const { process, thread } = call;
  const { bytes, forFollower } = payload;
  checkDestination(call, file, payload);
  if (file instanceof RegularFile) return writeContents(call, file, payload);
  const held = bytes.length <= SMALL_WRITE_BYTES ? 0 : bytes.length;
  process.files.unsentBytes.take(held);
  try {
    return yield* file.write(bytes, options, forFollower);
  } catch (error) {
    if (error === errno('EPIPE') && !options.quiet) process.signals.raise(thread, SIGNALS.SIGPIPE);
    throw error;
  } finally {
    process.files.unsentBytes.giveBack(held);
  }
}

function read(call: Call, fd: number, sink: Sink, patience?: Patience): Blocking<number> {
  const file = call.process.files.descriptors.get(fd, R_OK);
  flushMappings(call, file, sink.capacity);
  return file instanceof SignalFile ? file.readAs(call.thread, sink, patience) : file.read(sink, patience);
}

function write(call: Call, fd: number, payload: Payload): Blocking<number> {
  return writeTo(call, call.process.files.descriptors.get(fd, W_OK), payload);
}

function seekable({ process }: Call, fd: number, access: number): RegularFile | DeviceFile {
  const file = process.files.descriptors.get(fd, access);
  if (file instanceof RegularFile || file instanceof DeviceFile) return file;
  throw errno(file instanceof PlaceFile ? 'EISDIR' : 'ESPIPE');
}

export function readAt(call: Call, fd: number, sink: Sink, offset: number): number {
  const file = call.process.files.descriptors.get(fd, R_OK);
  flushMappings(call, file, sink.capacity, offset);
  return (file instanceof GeneratedFile ? file : seekable(call, fd, R_OK)).readAt(offset, sink);
}

export function writeAt(call: Call, fd: number, payload: Payload, _: number, offset: number): number {
  const file = seekable(call, fd, W_OK);
  checkDestination(call, file, payload);
  return file instanceof RegularFile
    ? writeContents(call, file, payload, offset)
    : file.writeAt(offset, payload.bytes);
}

function patienceOf(options: number): Patience {
  if (options & ~RWF.known) throw errno('EOPNOTSUPP');
  return { dontWait: (options & RWF.noWait) !== 0 };
}

export const IO_SYSCALLS = [
  syscall({
    number: 62,
    name: 'lseek',
    args: [int, long, int],
    run: ({ process }, fd, offset, whence) => process.files.descriptors.get(fd).seek(offset, whence),
  }),
  syscall({
    number: 63,
    name: 'read',
    args: [int, bufferOut, size],
    run: (call, fd, sink) => read(call, fd, sink),
  }),
  syscall({ number: 64, name: 'write', args: [int, bytesIn(2), size], run: write }),
  syscall({
    number: 65,
    name: 'readv',
    args: [int, vectorOut, int],
    run: (call, fd, sink) => read(call, fd, sink),
  }),
  syscall({ number: 66, name: 'writev', args: [int, vectorIn, int], run: write }),
  syscall({
    number: 67,
    name: 'pread64',
    args: [int, bufferOut, size, long],
    run: (call, fd, sink, _, offset) => readAt(call, fd, sink, offset),
  }),
  syscall({ number: 68, name: 'pwrite64', args: [int, bytesIn(2), size, long], run: writeAt }),
  syscall({
    number: 69,
    name: 'preadv',
    args: [int, vectorOut, int, long],
    run: (call, fd, sink, _, offset) => readAt(call, fd, sink, offset),
  }),
  syscall({ number: 70, name: 'pwritev', args: [int, vectorIn, int, long], run: writeAt }),
  // An offset of -1 stands for the file's position.
  syscall({
    number: 286,
    name: 'preadv2',
    args: [int, vectorOut, int, long, variable, flags],
    run(call, fd, sink, _count, offset, _high, options) {
      const patience = patienceOf(options);
      return offset === -1 ? read(call, fd, sink, patience) : readAt(call, fd, sink, offset);
    },
  }),
  syscall({
    number: 287,
    name: 'pwritev2',
    args: [int, vectorIn, int, long, variable, flags],
    run(call, fd, payload, count, offset, _high, options) {
      const [file, patience] = [call.process.files.descriptors.get(fd, W_OK), patienceOf(options)];
      const end = options & RWF.append && file instanceof RegularFile ? file.inode.sizeBytes : undefined;
      if (offset !== -1) return writeAt(call, fd, payload, count, end ?? offset);
      if (end !== undefined) file.seek(end, SEEK_SET);
      return writeTo(call, file, payload, patience);
    },
  }),
];
