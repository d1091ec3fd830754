/**
 * The process's mappings. The leader's address space decides, and every change is made to both
 * replicas at a rendezvous, so that no access sees the old mapping in one and the new in the other.
 */
import { grouped } from '../common/text.js';
import type { Region } from '../follower/offset-registers.js';
import { PAGE_BYTES, READ, WRITE, pageCeiling } from '../memory/address-space.js';
import type { AddressSpace, Backing, Mapping } from '../memory/address-space.js';
import { ADDRESS_LIMIT } from '../memory/page-table.js';
import { errno } from './errno.js';
import type { Mappable } from './files/file-system.js';
import type { Hardware } from './hardware.js';
import { FIXED_LIMIT, type Layout } from './loader/layout.js';
import type { Replicas } from './replicas.js';
import { SharedFiles, type FileCopy, type SharedFile } from './shared-files.js';

export const ANONYMOUS: Backing = { name: '' };
/** It differs from private memory only in surviving MADV_DONTNEED. */
export const SHARED_ANONYMOUS: Backing = { name: '[shared]' };
const HEAP: Backing = { name: '[heap]' };
const MAX_MAPPINGS = 16_384;
/** Kept back from requests, so that a guest that is refused can still touch the pages it needs to say so. */
const RESERVE_BYTES = 2 ** 18;
/** As Linux's `mmap_min_addr`: null pointers stay invalid. */
const LOWEST_ADDRESS = 0x10000;

/**
 * The part of a file that overlapping shared mappings cover between them. They have one copy of it, and
 * so share frames. No two objects of one file overlap.
 */
interface SharedObject {
  /** Stands for the file, however often it has been opened. */
  readonly inode: object;
  readonly fileOffset: number;
  readonly sizeBytes: number;
  bytes: Uint8Array;
}

/** One mapping's view of a shared object. Views differ in the descriptor that they write back through. */
class SharedView implements FileCopy {
  readonly fileOffset: number;

  constructor(
    readonly name: string,
    readonly shared: SharedObject,
  ) {
    this.fileOffset = shared.fileOffset;
  }

  get bytes(): Uint8Array {
    return this.shared.bytes;
  }

  set bytes(bytes: Uint8Array) {
    this.shared.bytes = bytes;
  }
}

export type Range = Pick<Mapping, 'start' | 'permissions'> & { readonly sizeBytes: number };

export class MemoryMap {
  readonly leader: AddressSpace;
  readonly sharedFiles: SharedFiles;
  private programBreak: number;

  constructor(
    private readonly hardware: Hardware,
    private readonly replicas: Replicas,
    private readonly layout: Layout,
    private readonly warn: (message: string) => void,
  ) {
    this.leader = hardware.spaces[0];
    this.sharedFiles = new SharedFiles(hardware.spaces, replicas, (bytes) => this.hasRoomForFile(bytes));
    this.programBreak = layout.regions.heap.leader.start;
  }

  checkCommitment(sizeBytes: number): void {
    if (!this.canCommit(sizeBytes)) throw errno('ENOMEM');
  }

  /** Copies the part of a file that a mapping covers. The copies count against the limit on memory. */
  copyOf(file: Mappable, fileOffset: number, sizeBytes: number): FileCopy {
    const length = Math.max(0, Math.min(sizeBytes, file.sizeBytes - fileOffset));
    if (!this.hasRoomForFile(length)) throw errno('ENOMEM');
    return { name: file.name, bytes: new Uint8Array(file.readAt(fileOffset, length)), fileOffset };
  }

  /** Whether a range can be mapped in both replicas: inside one region, or below them all. */
  isMappable(start: number, sizeBytes: number): boolean {
    if (start >= LOWEST_ADDRESS && start + sizeBytes <= FIXED_LIMIT) return true;
    return Object.values<Region>(this.layout.regions).some(
      (region) => start >= region.leader.start && start + sizeBytes <= region.leader.start + region.sizeBytes,
    );
  }

  isFree(start: number, sizeBytes: number): boolean {
    return (
      this.isMappable(start, sizeBytes) && this.leader.overlapping(start, start + sizeBytes).length === 0
    );
  }

  isMapped(start: number, sizeBytes: number): boolean {
    return this.leader.permits(start, sizeBytes, 0);
  }

  /** The highest free range of a region. Its last page stays free, for pointers just past a mapping. */
  findFree(name: 'libraries' | 'anonymous', sizeBytes: number): number {
    const region = this.layout.regions[name];
    let end = region.leader.start + region.sizeBytes - PAGE_BYTES;
    for (const mapping of this.leader.overlapping(region.leader.start, end).reverse()) {
      if (end - mapping.end >= sizeBytes) break;
      end = mapping.start;
    }
    if (end - sizeBytes < region.leader.start) throw errno('ENOMEM');
    return end - sizeBytes;
  }

  /** The mapping begins `offset` bytes into its backing. */
  map(start: number, sizeBytes: number, permissions: number, backing: Backing, offset = 0): void {
    this.checkCount();
    this.change(start, sizeBytes, (space, at) => {
      space.map({ start: at, end: at + sizeBytes, permissions, backing, origin: at - offset });
    });
  }

  /** Where it overlaps another shared mapping of the file, the two are synonyms. Those must have been synced. */
  mapShared(range: Range, file: SharedFile, inode: object, fileOffset: number): void {
    this.checkCount();
    this.mapView(range, file, this.objectFor(file.file, inode, fileOffset, range.sizeBytes), fileOffset);
  }

  /** Maps the file behind a shared mapping once more, from the byte that is at `from`. */
  mapSharedAgain({ backing, origin }: Mapping, from: number, range: Range): void {
    const file = this.sharedFiles.behind(backing);
    if (!file || !(backing instanceof SharedView)) throw errno('ENOMEM');
    this.sync(0, ADDRESS_LIMIT);
    this.mapShared(range, file, backing.shared.inode, backing.fileOffset + from - origin);
  }

  unmap(start: number, sizeBytes: number): void {
    const around = this.leader.mappingAt(start);
    if (around && around.start < start && around.end > start + sizeBytes) this.checkCount();
    // The range may span regions, which lie at different distances in the follower.
    for (const mapping of this.within(start, sizeBytes)) {
      const length = mapping.end - mapping.start;
      this.change(mapping.start, length, (space, at) => space.unmap(at, at + length));
    }
  }

  protect(start: number, sizeBytes: number, permissions: number): void {
    this.checkCount();
    const granted = this.within(start, sizeBytes).filter(
      (mapping) => permissions & ~mapping.permissions & WRITE,
    );
    if (granted.some(({ backing }) => this.sharedFiles.behind(backing)?.writable === false))
      throw errno('EACCES');
    this.checkCommitment(granted.reduce((sum, mapping) => sum + mapping.end - mapping.start, 0));
    this.change(start, sizeBytes, (space, at) => space.protect(at, at + sizeBytes, permissions));
  }

  discard(start: number, sizeBytes: number): void {
    for (const { start: from, end, backing } of this.within(start, sizeBytes)) {
      if (backing !== SHARED_ANONYMOUS)
        this.change(from, end - from, (space, at) => space.discard(at, at + end - from));
    }
  }

  move(start: number, sizeBytes: number, destination: number): void {
    this.unmap(destination, sizeBytes);
    const destinations = this.replicas.addresses(destination, 'page');
    this.change(start, sizeBytes, (space, at, replica) =>
      space.move(at, at + sizeBytes, destinations[replica]),
    );
  }

  /** Writes a range's shared file mappings back. */
  sync(start: number, sizeBytes: number): void {
    if (this.sharedFiles.any) this.change(start, sizeBytes, () => {});
  }

  /** Returns the new break, which is the old one if it cannot move. */
  moveBreak(wanted: number): number {
    const { leader, sizeBytes } = this.layout.regions.heap;
    if (wanted < leader.start || wanted >= leader.start + sizeBytes) return this.programBreak;
    const [from, to] = [pageCeiling(this.programBreak), pageCeiling(wanted)];
    if (to > from && (!this.canCommit(to - from) || !this.isFree(from, to - from))) {
      return this.programBreak;
    }
    if (to > from) this.map(from, to - from, READ | WRITE, HEAP);
    if (to < from) this.unmap(to, from - to);
    return (this.programBreak = wanted);
  }

  /** The mapped parts of a range. */
  within(start: number, sizeBytes: number): Mapping[] {
    return this.leader.overlapping(start, start + sizeBytes).map((mapping) => ({
      ...mapping,
      start: Math.max(mapping.start, start),
      end: Math.min(mapping.end, start + sizeBytes),
    }));
  }

  private mapView(range: Range, file: SharedFile, object: SharedObject, fileOffset: number): void {
    const view = new SharedView(file.file.name, object);
    // Added first, since the mapping that this one replaces may be the file's last.
    this.sharedFiles.add(view, file);
    this.map(range.start, range.sizeBytes, range.permissions, view, fileOffset - object.fileOffset);
  }

  /** An up-to-date object that covers part of a file. If it is new, the mappings that it overlaps move to it. */
  private objectFor(file: Mappable, inode: object, fileOffset: number, sizeBytes: number): SharedObject {
    const endOf = (object: SharedObject): number => object.fileOffset + object.sizeBytes;
    const overlapping = this.leader.mappings.flatMap((mapping) => {
      const object = mapping.backing instanceof SharedView ? mapping.backing.shared : undefined;
      const overlaps =
        object?.inode === inode && object.fileOffset < fileOffset + sizeBytes && fileOffset < endOf(object);
      return overlaps ? [{ mapping, object }] : [];
    });
    const from = Math.min(fileOffset, ...overlapping.map(({ object }) => object.fileOffset));
    const to = Math.max(fileOffset + sizeBytes, ...overlapping.map(({ object }) => endOf(object)));
    const old = overlapping.at(0)?.object;
    if (old?.fileOffset === from && endOf(old) === to) {
      const known = old.bytes.subarray(fileOffset - from, fileOffset - from + sizeBytes);
      if (Buffer.compare(known, this.copyOf(file, fileOffset, sizeBytes).bytes) === 0) return old;
    }

    const { bytes } = this.copyOf(file, from, to - from);
    const merged = { inode, fileOffset: from, sizeBytes: to - from, bytes };
    for (const { mapping, object } of overlapping) {
      const { start, end, permissions, backing, origin } = mapping;
      const behind = this.sharedFiles.behind(backing);
      const range = { start, sizeBytes: end - start, permissions };
      if (behind) this.mapView(range, behind, merged, object.fileOffset + start - origin);
    }
    return merged;
  }

  /** Like Linux, refuses only a request that could not be met even if nothing else grew. */
  private canCommit(sizeBytes: number): boolean {
    return sizeBytes === 0 || this.fits(sizeBytes, this.leader.frames.freeBytes - RESERVE_BYTES);
  }

  private hasRoomForFile(sizeBytes: number): boolean {
    const copies = new Set(this.leader.mappings.map(({ backing }) => backing.bytes));
    const held = [...copies].reduce((sum, bytes) => sum + (bytes?.length ?? 0), 0);
    return this.fits(sizeBytes, this.leader.frames.sizeBytes - held);
  }

  private fits(sizeBytes: number, roomBytes: number): boolean {
    if (sizeBytes <= roomBytes) return true;
    const limit = `${grouped(this.leader.frames.sizeBytes / 2 ** 20)} MiB`;
    this.warn(`The program asked for more memory than limits.memoryBytes (${limit}) allows, and got ENOMEM.`);
    return false;
  }

  private checkCount(): void {
    if (this.leader.mappings.length >= MAX_MAPPINGS) throw errno('ENOMEM');
  }

  private change(
    start: number,
    sizeBytes: number,
    apply: (space: AddressSpace, at: number, replica: number) => void,
  ): void {
    const { hardware, replicas, sharedFiles } = this;
    hardware.rendezvous(hardware.cpus[replicas.pair]);
    if (sharedFiles.any) this.within(start, sizeBytes).forEach((mapping) => sharedFiles.writeBack(mapping));
    replicas.addresses(start, 'page').forEach((at, replica) => apply(hardware.spaces[replica], at, replica));
    if (sharedFiles.any) sharedFiles.releaseUnmapped();
  }
}
