/**
 * Writable shared mappings of files. Each replica has its own copy, so what the guest stores reaches
 * the file only when it is written back: at `msync`, at a change to the mapping, and at exit. That
 * is output like any other, so the replicas' copies are compared first.
 */
import { printable } from '../common/text.js';
import { PAGE_BYTES, type AddressSpace, type Backing, type Mapping } from '../memory/address-space.js';
import type { Replicas } from './replicas.js';

export interface SharedFile {
  writeAt(offset: number, bytes: Uint8Array): void;
  release(): void;
}

export class SharedFiles {
  private readonly files = new Map<Backing, SharedFile>();

  constructor(
    private readonly spaces: readonly AddressSpace[],
    private readonly replicas: Replicas,
  ) {}

  get any(): boolean {
    return this.files.size > 0;
  }

  add(backing: Backing, file: SharedFile): void {
    this.files.set(backing, file);
  }

  /** The followers must have caught up. */
  writeBack({ start, end, backing, origin }: Mapping): void {
    const file = this.files.get(backing);
    if (!file || !backing.bytes) return;
    const changed = this.spaces[0].touchedPages(start, end).flatMap((page) => {
      const stored = backing.bytes?.subarray(page - origin, page - origin + PAGE_BYTES) ?? new Uint8Array();
      const [leader, follower = leader] = this.replicas
        .addresses(page, 'page')
        .map((at, replica) => this.spaces[replica].peek(at, stored.length) ?? stored);
      if (Buffer.compare(leader, follower) !== 0) {
        this.replicas.diverge(
          'syscall-data',
          `the replicas stored different bytes in ${printable(backing.name)}`,
        );
      }
      return Buffer.compare(leader, stored) === 0 ? [] : [{ offset: page - origin, bytes: leader }];
    });
    for (const { offset, bytes } of changed) {
      file.writeAt((backing.fileOffset ?? 0) + offset, bytes);
      backing.bytes.set(bytes, offset);
    }
  }

  releaseUnmapped(): void {
    const mapped = new Set(this.spaces[0].mappings.map(({ backing }) => backing));
    for (const backing of this.files.keys()) if (!mapped.has(backing)) this.release(backing);
  }

  releaseAll(): void {
    for (const backing of this.files.keys()) this.release(backing);
  }

  private release(backing: Backing): void {
    this.files.get(backing)?.release();
    this.files.delete(backing);
  }
}
