/**
 * Shared mappings of files. Each replica has its own copy, so what the guest stores reaches the file
 * only when it is written back: at `msync`, at a change to the mapping, and at exit. That is output
 * like any other: a file in memory keeps both versions, and for any other they are compared first.
 */
import { printable } from '../common/text.js';
import { PAGE_BYTES, type AddressSpace, type Backing, type Mapping } from '../memory/address-space.js';
import { OutOfMemory } from '../memory/frames.js';
import { Errno } from './errno.js';
import type { Mappable } from './files/file-system.js';
import { payloadOf, type Payload } from './payload.js';
import type { Replicas } from './replicas.js';

/** Part of a file, as it was when it was mapped or last written back. */
export interface FileCopy extends Backing {
  bytes: Uint8Array;
  forFollower?: Uint8Array;
  readonly fileOffset: number;
}

/** The stretches in which two arrays of one length differ. */
function* differences(a: Uint8Array, b: Uint8Array): Generator<[start: number, end: number]> {
  for (let at = 0; at < a.length; at++) {
    const start = at;
    while (at < a.length && a[at] !== b[at]) at++;
    if (at > start) yield [start, at];
  }
}

/** A copy with zeros after it. */
export function lengthened(bytes: Uint8Array, sizeBytes: number): Uint8Array {
  const longer = new Uint8Array(sizeBytes);
  longer.set(bytes);
  return longer;
}

/** What the file should hold. Bytes that the guest did not store to may have been changed by `write` meanwhile. */
function merged(current: Uint8Array, known: Uint8Array, stored: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(stored.length);
  bytes.set(current);
  for (const [from, to] of differences(stored, known)) bytes.set(stored.subarray(from, to), from);
  return bytes;
}

export class SharedFiles {
  /** Hears of each range whose bytes have become those of its backing. The follower's comes first, if it has its own. */
  onWriteBack: ((replica: number, start: number, end: number) => void) | undefined = undefined;
  private readonly files = new Map<Backing, { readonly file: Mappable; readonly copy: FileCopy }>();

  constructor(
    private readonly spaces: readonly AddressSpace[],
    private readonly replicas: Replicas,
    private readonly hasRoom: (sizeBytes: number) => boolean,
    private readonly warn: (message: string) => void,
  ) {}

  get any(): boolean {
    return this.files.size > 0;
  }

  /** The file is released once no copy of it is mapped. */
  add(copy: FileCopy, file: Mappable): void {
    this.files.set(copy, { file, copy });
  }

  holds(file: Mappable): boolean {
    return [...this.files.values()].some((shared) => shared.file === file);
  }

  behind(backing: Backing): Mappable | undefined {
    return this.files.get(backing)?.file;
  }

  /**
   * The followers must have caught up. A full disk must not stop `munmap` or an exit, so a file's error is
   * told to the user and returned, not thrown.
   */
  writeBack(mappings: readonly Mapping[]): Errno | undefined {
    let failure: Errno | undefined;
    for (const mapping of mappings) {
      const shared = this.files.get(mapping.backing);
      try {
        if (shared?.file.writable) this.writeChanges(mapping, shared.file, shared.copy);
      } catch (error) {
        if (!(error instanceof Errno)) throw error;
        const name = printable(mapping.backing.name);
        this.warn(
          `Stores to a shared mapping of ${name} did not all reach the file, which gave ${error.name}.`,
        );
        failure ??= error;
      }
    }
    return failure;
  }

  releaseUnmapped(): void {
    this.keepOnly(new Set(this.spaces[0].mappings.map(({ backing }) => backing)));
  }

  releaseAll(): void {
    this.keepOnly(new Set());
  }

  private writeChanges({ start, end, origin }: Mapping, file: Mappable, copy: FileCopy): void {
    const fileEnd = origin + file.sizeBytes - copy.fileOffset;
    const pages = this.spaces[0].touchedPages(start, end).filter((page) => page < fileEnd);
    if (pages.length === 0) return;
    this.extend(copy, Math.min(pages[pages.length - 1] + PAGE_BYTES, fileEnd) - origin);
    const changes = pages.flatMap((page) => {
      const span = [page - origin, Math.min(page + PAGE_BYTES, fileEnd) - origin];
      const known = [copy.bytes, copy.forFollower ?? copy.bytes].map((bytes) => bytes.subarray(...span));
      const addresses = this.replicas.addresses(page, 'page');
      const stored = addresses.map(
        (at, replica) => this.spaces[replica].peek(at, known[0].length) ?? known[replica],
      );
      if (stored.every((bytes, replica) => Buffer.compare(bytes, known[replica]) === 0)) return [];
      const payload = payloadOf(stored[0], stored.at(1));
      if (!file.staysInside || !this.replicas.mayDiffer)
        this.replicas.release(payload, `stored in ${printable(copy.name)}`);
      return [{ at: span[0], addresses, known, payload }];
    });
    for (const { at, addresses, known, payload } of changes) {
      const { bytes, forFollower = bytes } = payload;
      const current = file.readAt(copy.fileOffset + at, bytes.length);
      const leaders = merged(current.bytes, known[0], bytes);
      const followers = merged(current.forFollower ?? current.bytes, known[1], forFollower);
      file.writeAt(copy.fileOffset + at, payloadOf(leaders, this.replicas.mayDiffer ? followers : undefined));
      this.remember(copy, at, payload, addresses);
    }
  }

  private remember(copy: FileCopy, at: number, { bytes, forFollower }: Payload, addresses: number[]): void {
    if (forFollower) copy.forFollower ??= copy.bytes.slice();
    copy.forFollower?.set(forFollower ?? bytes, at);
    copy.bytes.set(bytes, at);
    for (const replica of copy.forFollower ? [1, 0] : [0])
      this.onWriteBack?.(replica, addresses[replica], addresses[replica] + bytes.length);
  }

  /** The file may have grown under the mapping since it was copied. */
  private extend(copy: FileCopy, sizeBytes: number): void {
    if (sizeBytes <= copy.bytes.length) return;
    if (!this.hasRoom(sizeBytes - copy.bytes.length)) throw new OutOfMemory();
    copy.bytes = lengthened(copy.bytes, sizeBytes);
    copy.forFollower &&= lengthened(copy.forFollower, sizeBytes);
  }

  private keepOnly(mapped: ReadonlySet<Backing>): void {
    const unused = new Set([...this.files.values()].map(({ file }) => file));
    for (const [backing, { file }] of this.files) {
      if (mapped.has(backing)) unused.delete(file);
      else this.files.delete(backing);
    }
    for (const file of unused) file.release();
  }
}
