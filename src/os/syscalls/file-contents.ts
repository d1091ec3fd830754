/** How system calls reach a regular file's bytes: within RLIMIT_FSIZE, and in step with its shared mappings. */
import { PAGE_BYTES, pageFloor } from '../../memory/address-space.js';
import { errno } from '../errno.js';
import { truncateMappings } from '../file-mapping.js';
import { O_APPEND } from '../files/constants.js';
import type { Mappable } from '../files/file-system.js';
import { identityOf } from '../files/inode.js';
import type { OpenFile } from '../files/open-file.js';
import { RegularFile } from '../files/regular-file.js';
import type { Payload } from '../payload.js';
import type { Process } from '../process.js';
import { RESOURCES } from '../resource-limits.js';
import { SIGNALS } from '../signals/numbers.js';
import type { Call } from './syscall.js';

/** Holes are punched block by block, so that those already there stay holes. */
const MAX_ZEROED_BYTES = 2 ** 30;

/** Returns the limit, if a file may be this long. */
export function checkSize({ process, thread }: Call, sizeBytes: number): number {
  const limit = process.resources.soft(RESOURCES.fileSize);
  if (sizeBytes <= limit) return limit;
  process.signals.raise(thread, SIGNALS.SIGXFSZ);
  throw errno('EFBIG');
}

/** Call it before reading part of a file. Without an offset, that starts at the file's position. */
export function flushMappings({ process }: Call, file: OpenFile, length: number, offset?: number): void {
  const { sharedFiles } = process.mappings;
  if (!sharedFiles.any || !(file instanceof RegularFile)) return;
  const start = offset ?? file.position;
  sharedFiles.flush(identityOf(file.inode), start, start + length);
}

/** Without an offset it writes at the file's position, and moves that. As on Linux, O_APPEND overrides both. */
export function writeContents(
  call: Call,
  file: RegularFile,
  { bytes, forFollower }: Payload,
  offset?: number,
): number {
  if (offset !== undefined && offset < 0) throw errno('EINVAL');
  if (bytes.length === 0) return 0;
  const start = file.flags & O_APPEND ? file.inode.sizeBytes : (offset ?? file.position);
  const room = checkSize(call, start + 1) - start;
  const count = file.writeAt(start, bytes.subarray(0, room), forFollower?.subarray(0, room));
  if (offset === undefined) file.position = start + count;
  const { sharedFiles } = call.process.mappings;
  if (sharedFiles.any) sharedFiles.refresh(identityOf(file.inode), start, start + count);
  return count;
}

export function resizeContents(call: Call, file: RegularFile, sizeBytes: number): void {
  const before = file.inode.sizeBytes;
  if (sizeBytes > before) checkSize(call, sizeBytes);
  file.resize(sizeBytes);
  if (sizeBytes < before) noteTruncation(call, file);
}

export function noteTruncation({ process: { mappings } }: Call, { inode }: RegularFile): void {
  if (mappings.sharedFiles.any) truncateMappings(mappings, identityOf(inode), inode.sizeBytes);
}

/** Makes part of a file read as zeros, and leaves its size alone. */
export function zeroRange(process: Process, file: Mappable, offset: number, length: number): void {
  const end = Math.min(offset + length, file.sizeBytes);
  if (end - offset > MAX_ZEROED_BYTES) process.lacks('Punching a hole of more than 1 GiB', 'EOPNOTSUPP');
  const { sharedFiles } = process.mappings;
  sharedFiles.flush(file.identity, offset, end);
  for (let at = offset; at < end; at = pageFloor(at) + PAGE_BYTES) {
    const { bytes, forFollower } = file.readAt(at, Math.min(pageFloor(at) + PAGE_BYTES, end) - at);
    const zeros = new Uint8Array(bytes.length);
    if (!forFollower && Buffer.compare(bytes, zeros) === 0) continue;
    file.writeAt(at, { bytes: zeros });
    sharedFiles.refresh(file.identity, at, at + zeros.length);
  }
}
