/** An open regular file: a position in contents that live on the host or in memory. */
import { errno } from '../errno.js';
import {
  accessOf,
  O_APPEND,
  O_TRUNC,
  SEEK_CUR,
  SEEK_DATA,
  SEEK_END,
  SEEK_HOLE,
  SEEK_SET,
  W_OK,
} from './constants.js';
import type { Inode } from './inode.js';
import { OpenFile, type Sink } from './open-file.js';

/** Keeps every offset exact in a double. */
const MAX_FILE_BYTES = 2 ** 44;

export interface Contents extends Inode {
  readonly sizeBytes: number;
  /** Set for a host file. */
  readonly hostPath?: string;
  /** Shorter than `length` only at the end of the file. */
  readAt(offset: number, length: number): Uint8Array;
  /** Only a file in memory has this. It gives the follower's version, unless that is the same. */
  readForFollower?(offset: number, length: number): Uint8Array | undefined;
  /** Returns how much fitted, or throws if nothing did. */
  writeAt(offset: number, bytes: Uint8Array, forFollower?: Uint8Array): number;
  resize(sizeBytes: number): void;
  /** Makes sure that writes to a range will find room. */
  allocate?(offset: number, length: number): void;
  sync?(): void;
  /** Open files and mappings each hold a reference. */
  retain(): void;
  release(): void;
}

function checkExtent(offset: number, length = 0): void {
  if (offset < 0) throw errno('EINVAL');
  if (offset + length > MAX_FILE_BYTES) throw errno('EFBIG');
}

export class RegularFile extends OpenFile {
  position = 0;

  constructor(
    name: string,
    flags: number,
    readonly inode: Contents,
  ) {
    super(name, flags);
    inode.retain();
  }

  override get staysInside(): boolean {
    return this.inode.readForFollower !== undefined;
  }

  readAt(offset: number, sink: Sink): number {
    if (offset < 0) throw errno('EINVAL');
    if (offset >= MAX_FILE_BYTES) return 0;
    const bytes = this.inode.readAt(offset, sink.capacity);
    sink.write(bytes, this.inode.readForFollower?.(offset, bytes.length));
    return bytes.length;
  }

  /** As on Linux, O_APPEND overrides the offset. */
  writeAt(offset: number, bytes: Uint8Array, forFollower?: Uint8Array): number {
    const start = this.flags & O_APPEND && offset >= 0 ? this.inode.sizeBytes : offset;
    checkExtent(start, bytes.length);
    return bytes.length === 0 ? 0 : this.inode.writeAt(start, bytes, forFollower);
  }

  resize(sizeBytes: number): void {
    checkExtent(sizeBytes);
    this.inode.resize(sizeBytes);
  }

  allocate(offset: number, length: number, keepSize: boolean): void {
    checkExtent(offset, length);
    this.inode.allocate?.(offset, length);
    if (!keepSize && offset + length > this.inode.sizeBytes) this.inode.resize(offset + length);
  }

  override seek(offset: number, whence: number): number {
    const position = this.target(offset, whence);
    if (position < 0 || position > MAX_FILE_BYTES) throw errno('EINVAL');
    return (this.position = position);
  }

  override unreadBytes(): number {
    return Math.max(0, this.inode.sizeBytes - this.position);
  }

  /** Never with more access than it has, so that this is no way round the sandbox. */
  override reopen(flags: number): OpenFile {
    if (accessOf(flags) & ~accessOf(this.flags)) throw errno('EACCES');
    if (flags & O_TRUNC && accessOf(flags) & W_OK) this.resize(0);
    return new RegularFile(this.name, flags, this.inode);
  }

  protected override tryRead(sink: Sink): number {
    const count = this.readAt(this.position, sink);
    this.position += count;
    return count;
  }

  protected override tryWrite(bytes: Uint8Array, forFollower?: Uint8Array): number {
    const count = this.writeAt(this.position, bytes, forFollower);
    this.position = this.flags & O_APPEND && count > 0 ? this.inode.sizeBytes : this.position + count;
    return count;
  }

  protected override dispose(): void {
    this.inode.release();
  }

  private target(offset: number, whence: number): number {
    if (whence === SEEK_SET) return offset;
    if (whence === SEEK_CUR) return this.position + offset;
    const { sizeBytes } = this.inode;
    if (whence === SEEK_END) return sizeBytes + offset;
    if (whence !== SEEK_DATA && whence !== SEEK_HOLE) throw errno('EINVAL');
    // A file system may report a file as all data, with one hole at its end.
    if (offset < 0 || offset >= sizeBytes) throw errno('ENXIO');
    return whence === SEEK_DATA ? offset : sizeBytes;
  }
}
