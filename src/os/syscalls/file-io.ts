/** System calls that move bytes through a descriptor. */
import { int64 } from '../codec.js';
import { errno } from '../errno.js';
import { O_APPEND, R_OK, W_OK } from '../files/constants.js';
import { shown } from '../files/names.js';
import type { OpenFile, Patience, Sink } from '../files/open-file.js';
import { RegularFile } from '../files/regular-file.js';
import { DeviceFile } from '../files/tree/devices.js';
import { GeneratedFile } from '../files/tree/generated-file.js';
import { PlaceFile } from '../files/tree/place-file.js';
import { payloadOf, type Payload } from '../payload.js';
import { SIGNALS } from '../signals/numbers.js';
import type { Blocking } from '../wait.js';
import { bytesIn, int, long, pointer, size } from './arguments.js';
import { bufferOut, vectorIn, vectorOut } from './file-arguments.js';
import { syscall, type Call } from './syscall.js';

/** The most that one `sendfile` moves. Callers loop, as they must on Linux. */
const SENDFILE_BYTES = 2 ** 20;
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
  const held = file instanceof RegularFile || bytes.length <= SMALL_WRITE_BYTES ? 0 : bytes.length;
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

function read({ process }: Call, fd: number, sink: Sink): Blocking<number> {
  return process.files.descriptors.get(fd, R_OK).read(sink);
}

function write(call: Call, fd: number, payload: Payload): Blocking<number> {
  return writeTo(call, call.process.files.descriptors.get(fd, W_OK), payload);
}

function seekable({ process }: Call, fd: number, access: number): RegularFile | DeviceFile {
  const file = process.files.descriptors.get(fd, access);
  if (file instanceof RegularFile || file instanceof DeviceFile) return file;
  throw errno(file instanceof PlaceFile ? 'EISDIR' : 'ESPIPE');
}

function readAt(call: Call, fd: number, sink: Sink, offset: number): number {
  const file = call.process.files.descriptors.get(fd, R_OK);
  return (file instanceof GeneratedFile ? file : seekable(call, fd, R_OK)).readAt(offset, sink);
}

function writeAt(call: Call, fd: number, payload: Payload, _: number, offset: number): number {
  const file = seekable(call, fd, W_OK);
  checkDestination(call, file, payload);
  return file.writeAt(offset, payload.bytes, payload.forFollower);
}

function* sendfile(call: Call, to: number, from: number, offsetAt: number, count: number): Blocking<number> {
  const { descriptors } = call.process.files;
  const source = descriptors.get(from, R_OK);
  if (!(source instanceof RegularFile) || descriptors.get(to, W_OK).flags & O_APPEND) throw errno('EINVAL');
  const offset = offsetAt ? call.memory.load(int64, offsetAt) : source.position;
  let chunk: Payload = { bytes: new Uint8Array(0) };
  source.readAt(offset, {
    capacity: Math.min(count, SENDFILE_BYTES),
    write: (bytes, forFollower) => (chunk = payloadOf(bytes, forFollower)),
  });
  if (chunk.bytes.length === 0) return 0;
  const sent = yield* write(call, to, chunk);
  if (offsetAt) call.memory.store(int64, offsetAt, offset + sent);
  else source.position = offset + sent;
  return sent;
}

export const IO_SYSCALLS = [
  syscall({
    number: 62,
    name: 'lseek',
    args: [int, long, int],
    run: ({ process }, fd, offset, whence) => process.files.descriptors.get(fd).seek(offset, whence),
  }),
  syscall({ number: 63, name: 'read', args: [int, bufferOut, size], run: read }),
  syscall({ number: 64, name: 'write', args: [int, bytesIn(2), size], run: write }),
  syscall({ number: 65, name: 'readv', args: [int, vectorOut, int], run: read }),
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
  syscall({ number: 71, name: 'sendfile', args: [int, int, pointer, size], run: sendfile }),
];
