/**
 * The process's mappings. The leader's address space decides, and every change is made to both
 * replicas at a rendezvous, so that no access sees the old mapping in one and the new in the other.
 */
import { grouped } from '../common/text.js';
import type { Region } from '../follower/offset-registers.js';
import { PAGE_BYTES, READ, WRITE, pageCeiling } from '../memory/address-space.js';
import type { AddressSpace, Backing, Mapping } from '../memory/address-space.js';
import { ADDRESS_LIMIT } from '../memory/page-table.js';
import { errno, type Errno } from './errno.js';
import type { Mappable } from './files/file-system.js';
import type { Hardware } from './hardware.js';
import { WINDOWS, type Layout } from './loader/layout.js';
import type { Replicas } from './replicas.js';
import { SharedFiles, type FileCopy } from './shared-files.js';

export const ANONYMOUS: Backing = { name: '' };
/** It differs from private memory only in surviving MADV_DONTNEED. */
export const SHARED_ANONYMOUS: Backing = { name: '[shared]' };
const HEAP: Backing = { name: '[heap]' };
const MAX_MAPPINGS = 16_384;
/** Kept back from requests, so that a guest that is refused can still touch the pages it needs to say so. */
const RESERVE_BYTES = 2 ** 18;
/** As Linux's `mmap_min_addr`: null pointers stay invalid. */
const LOWEST_ADDRESS = 0x10000;

export type Range = Pick<Mapping, 'start' | 'permissions'> & { readonly sizeBytes: number };

/** Whether a range is at the same address in both replicas, where nothing is protected. */
export function isFixed(start: number, sizeBytes: number): boolean {
  const end = start + sizeBytes;
  return start >= WINDOWS.end ? end <= ADDRESS_LIMIT : start >= LOWEST_ADDRESS && end <= WINDOWS.leader;
}

export class MemoryMap {
  readonly leader: AddressSpace;
  readonly sharedFiles: SharedFiles;
  onGrant: ((start: number, sizeBytes: number) => void) | undefined = undefined;
  private programBreak: number;

  constructor(
    private readonly hardware: Hardware,
    private readonly replicas: Replicas,
    private readonly layout: Layout,
    private readonly warn: (message: string) => void,
  ) {
    this.leader = hardware.spaces[0];
    this.sharedFiles = new SharedFiles(
      hardware.spaces,
      replicas,
      (bytes) => this.hasRoomForFile(bytes),
      warn,
    );
    this.programBreak = layout.regions.heap.leader.start;
  }

  checkCommitment(sizeBytes: number): void {
    if (!this.canCommit(sizeBytes)) throw errno('ENOMEM');
  }

  /** Throws ENOMEM unless there may be one more mapping. */
  checkCount(): void {
    if (this.isFull) throw errno('ENOMEM');
  }

  /** Copies the part of a file that a mapping covers. The copies count against the limit on memory. */
  copyOf(file: Mappable, fileOffset: number, sizeBytes: number): FileCopy {
    const length = Math.max(0, Math.min(sizeBytes, file.sizeBytes - fileOffset));
    if (!this.hasRoomForFile(length)) throw errno('ENOMEM');
    const { bytes, forFollower } = file.readAt(fileOffset, length);
    return { name: file.name, bytes: new Uint8Array(bytes), forFollower, fileOffset };
  }

  /** Whether a range can be mapped in both replicas: inside one region, or outside both windows. */
  isMappable(start: number, sizeBytes: number): boolean {
    if (isFixed(start, sizeBytes)) return true;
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
    this.onGrant?.(start, sizeBytes);
  }

  unmap(start: number, sizeBytes: number): void {
    if (this.splitsMapping(start, sizeBytes)) this.checkCount();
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

  /** Writes a range's shared file mappings back. Returns the error of a file that refused. */
  sync(start = 0, sizeBytes = ADDRESS_LIMIT): Errno | undefined {
    if (!this.sharedFiles.any) return undefined;
    this.rendezvous();
    return this.sharedFiles.writeBack(this.within(start, sizeBytes));
  }

  /** Returns the new break, which is the old one if it cannot move: the C library would take an errno for an address. */
  moveBreak(wanted: number): number {
    const { leader, sizeBytes } = this.layout.regions.heap;
    if (wanted < leader.start || wanted >= leader.start + sizeBytes) return this.programBreak;
    const [from, to] = [pageCeiling(this.programBreak), pageCeiling(wanted)];
    if (to > from) {
      const mayGrow = !this.isFull && this.canCommit(to - from) && this.isFree(from, to - from);
      if (!mayGrow) return this.programBreak;
      this.map(from, to - from, READ | WRITE, HEAP);
    } else if (to < from) {
      if (this.isFull && this.splitsMapping(to, from - to)) return this.programBreak;
      this.unmap(to, from - to);
    }
    if (wanted > this.programBreak) this.onGrant?.(this.programBreak, wanted - this.programBreak);
    return (this.programBreak = wanted);
  }

  /** The mapped parts of a range. */
  private within(start: number, sizeBytes: number): Mapping[] {
    return this.leader.overlapping(start, start + sizeBytes).map((mapping) => ({
      ...mapping,
      start: Math.max(mapping.start, start),
      end: Math.min(mapping.end, start + sizeBytes),
    }));
  }

  private get isFull(): boolean {
    return this.leader.mappings.length >= MAX_MAPPINGS;
  }

  /** Whether unmapping a range would leave two mappings where there was one. */
  private splitsMapping(start: number, sizeBytes: number): boolean {
    const around = this.leader.mappingAt(start);
    return around !== undefined && around.start < start && around.end > start + sizeBytes;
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

  private rendezvous(): void {
    this.hardware.rendezvous(this.hardware.cpus[this.replicas.pair]);
  }

  private change(
    start: number,
    sizeBytes: number,
    apply: (space: AddressSpace, at: number, replica: number) => void,
  ): void {
    const { hardware, replicas, sharedFiles } = this;
    this.rendezvous();
    if (sharedFiles.any) sharedFiles.writeBack(this.within(start, sizeBytes));
    replicas.addresses(start, 'page').forEach((at, replica) => apply(hardware.spaces[replica], at, replica));
    if (sharedFiles.any) sharedFiles.releaseUnmapped();
  }
}
