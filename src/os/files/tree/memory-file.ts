/** A regular file in memory. Only blocks that were written take space, until its last name and user go. */
import { errno } from '../../errno.js';
import { Attributes } from '../attributes.js';
import type { Budget } from '../budget.js';
import { BLOCK_BYTES, O_TRUNC, S_IFREG } from '../constants.js';
import { VirtualInode, type VirtualDevice } from '../inode.js';
import type { OpenFile } from '../open-file.js';
import { RegularFile, type Contents } from '../regular-file.js';
import type { Leaf } from './node.js';

/** Everything in memory shares one allowance of bytes. */
export interface MemoryVolume {
  readonly device: VirtualDevice;
  readonly space: Budget;
}

/** Splits a range at block boundaries. `done` counts the bytes before each piece. */
function* pieces(
  offset: number,
  length: number,
): Generator<{ block: number; start: number; end: number; done: number }> {
  for (let done = 0; done < length;) {
    const start = (offset + done) % BLOCK_BYTES;
    const end = Math.min(BLOCK_BYTES, start + length - done);
    yield { block: Math.floor((offset + done) / BLOCK_BYTES), start, end, done };
    done += end - start;
  }
}

export class MemoryFile extends VirtualInode implements Contents, Leaf {
  readonly kind = 'leaf';
  readonly inode = this;
  private readonly blocks = new Map<number, Uint8Array>();
  /** The follower's versions of the blocks in which the replicas have written different bytes. */
  private readonly twins = new Map<number, Uint8Array>();
  private readonly space: Budget;
  private users = 0;

  /** It starts without a name. */
  constructor({ device, space }: MemoryVolume, permissions: number) {
    super(device, S_IFREG | permissions);
    this.space = space;
    this.links = 0;
    this.attributes = new Attributes(space);
  }

  open(path: string, flags: number): OpenFile {
    if (flags & O_TRUNC) this.resize(0);
    return new RegularFile(path, flags, this);
  }

  readAt(offset: number, length: number, twins?: ReadonlyMap<number, Uint8Array>): Uint8Array {
    const bytes = new Uint8Array(Math.max(0, Math.min(length, this.sizeBytes - offset)));
    for (const { block, start, end, done } of pieces(offset, bytes.length)) {
      const stored = twins?.get(block) ?? this.blocks.get(block);
      if (stored) bytes.set(stored.subarray(start, end), done);
    }
    return bytes;
  }

  readForFollower(offset: number, length: number): Uint8Array | undefined {
    return this.twins.size > 0 ? this.readAt(offset, length, this.twins) : undefined;
  }

  writeAt(offset: number, bytes: Uint8Array, forFollower?: Uint8Array): number {
    let written = 0;
    for (const { block, start, end, done } of pieces(offset, bytes.length)) {
      if (done > 0 && !this.blocks.has(block) && this.space.left < BLOCK_BYTES) break;
      written = done + end - start;
      const stored = this.claim(block);
      if (forFollower && !this.twins.has(block)) this.twins.set(block, stored.slice());
      stored.set(bytes.subarray(done, written), start);
      this.twins.get(block)?.set((forFollower ?? bytes).subarray(done, written), start);
    }
    this.sizeBytes = Math.max(this.sizeBytes, offset + written);
    this.markModified();
    return written;
  }

  resize(sizeBytes: number): void {
    if (sizeBytes <= this.sizeBytes) {
      for (const block of this.blocks.keys()) {
        if (block * BLOCK_BYTES < sizeBytes) continue;
        this.blocks.delete(block);
        this.twins.delete(block);
        this.space.giveBack(BLOCK_BYTES);
      }
      // Growing again must show zeros.
      for (const blocks of [this.blocks, this.twins])
        blocks.get(Math.floor(sizeBytes / BLOCK_BYTES))?.fill(0, sizeBytes % BLOCK_BYTES);
    }
    this.sizeBytes = sizeBytes;
    this.markModified();
  }

  allocate(offset: number, length: number): void {
    if (length > this.space.total) throw errno('ENOSPC');
    const missing = [...pieces(offset, length)].filter(({ block }) => !this.blocks.has(block));
    if (missing.length * BLOCK_BYTES > this.space.left) throw errno('ENOSPC');
    for (const { block } of missing) this.claim(block);
  }

  retain(): void {
    this.users++;
  }

  release(): void {
    this.users--;
    this.freeIfUnreachable();
  }

  freeIfUnreachable(): void {
    if (this.links > 0 || this.users > 0) return;
    this.resize(0);
    this.attributes?.clear();
  }

  private claim(block: number): Uint8Array {
    let stored = this.blocks.get(block);
    if (!stored) {
      this.space.take(BLOCK_BYTES);
      this.blocks.set(block, (stored = new Uint8Array(BLOCK_BYTES)));
    }
    return stored;
  }
}
