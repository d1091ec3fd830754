/**
 * The process's mappings. The leader's address space decides, and every change is made to both
 * replicas at a rendezvous, so that no access sees the old mapping in one and the new in the other.
 */
import { grouped } from '../common/text.js';
import type { Region } from '../follower/offset-registers.js';
import { PAGE_BYTES, READ, WRITE, pageCeiling, pageFloor } from '../memory/address-space.js';
import type { AddressSpace, Backing, Mapping } from '../memory/address-space.js';
import { ADDRESS_LIMIT } from '../memory/page-table.js';
import { errno, type Errno } from './errno.js';
import type { Hardware } from './hardware.js';
import { WINDOWS, stackEnd, type Layout } from './loader/layout.js';
import { MappedFiles } from './mapped-files.js';
import { payloadOf, type Payload } from './payload.js';
import type { Replicas } from './replicas.js';
import { RESOURCES, type ResourceLimits } from './resource-limits.js';
import { SharedFiles } from './shared-files.js';
import { SharedView } from './shared-objects.js';
import type { UserMemory } from './user-memory.js';

export const ANONYMOUS: Backing = { name: '' };
/** It differs from private memory only in surviving MADV_DONTNEED. */
export const SHARED_ANONYMOUS: Backing = { name: '[shared]' };
const HEAP: Backing = { name: '[heap]' };
const STACK: Backing = { name: '[stack]' };
export const MAX_MAPPINGS = 16_384;
/** Kept back from requests, so that a guest that is refused can still touch the pages it needs to say so. */
const RESERVE_BYTES = 2 ** 18;
/** As Linux's `stack_guard_gap`. */
const STACK_GUARD_BYTES = 2 ** 20;
/** As Linux's `mmap_min_addr`: null pointers stay invalid. */
export const LOWEST_ADDRESS = 0x10000;

/** Nothing smaller is put where pointers are unprotected, unless the program names the address. */
const MIN_RESERVATION_BYTES = 2 ** 30;

export const totalBytes = (mappings: readonly Mapping[]): number =>
  mappings.reduce((sum, { start, end }) => sum + end - start, 0);

export const isShared = ({ backing }: Mapping): boolean => backing === SHARED_ANONYMOUS || !!backing.shared;

/** What RLIMIT_DATA counts. */
export const isData = (mapping: Mapping): boolean =>
  (mapping.permissions & WRITE) !== 0 && !isShared(mapping) && mapping.backing.name !== STACK.name;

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
  readonly files = new MappedFiles();
  /** The pages that `mlock` was asked for. None is ever swapped out, so they only count against a limit. */
  readonly locked = new Set<number>();
  /** For each region: above `end` there is no gap of `sizeBytes`. It holds until something is unmapped. */
  private readonly searches = new Map<string, { sizeBytes: number; end: number }>();
  private programBreak: number;

  constructor(
    private readonly hardware: Hardware,
    private readonly replicas: Replicas,
    private readonly layout: Layout,
    private readonly resources: ResourceLimits,
    memory: UserMemory,
    private readonly warn: (message: string) => void,
  ) {
    this.leader = hardware.spaces[0];
    this.sharedFiles = new SharedFiles(this, hardware.spaces, replicas, memory, warn);
    this.programBreak = layout.regions.heap.leader.start;
  }

  get roomForFiles(): number {
    return this.leader.frames.sizeBytes - this.files.copiedBytes;
  }

  checkCommitment(sizeBytes: number): void {
    if (!this.canCommit(sizeBytes)) throw errno('ENOMEM');
  }

  /** Throws ENOMEM unless there may be one more mapping. */
  checkCount(): void {
    if (this.isFull) throw errno('ENOMEM');
  }

  /** Whether RLIMIT_AS allows so many more bytes to be mapped, and RLIMIT_DATA so many more private writable ones. */
  isWithinLimits(moreBytes: number, moreDataBytes: number): boolean {
    const allows = (resource: number, more: number, counts: (mapping: Mapping) => boolean): boolean => {
      const limit = this.resources.soft(resource);
      return (
        more <= 0 || limit >= ADDRESS_LIMIT || totalBytes(this.leader.mappings.filter(counts)) + more <= limit
      );
    };
    return (
      allows(RESOURCES.addressSpace, moreBytes, () => true) && allows(RESOURCES.data, moreDataBytes, isData)
    );
  }

  hasRoomForFile(sizeBytes: number): boolean {
    return this.fits(sizeBytes, this.roomForFiles);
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

  /**
   * The highest free range of a region, whose last page stays free for pointers just past a mapping. A reservation
   * too large for it goes above both windows.
   */
  findFree(name: 'libraries' | 'anonymous', sizeBytes: number): number {
    const { leader, sizeBytes: regionBytes } = this.layout.regions[name];
    const last = this.searches.get(name);
    const top = last && last.sizeBytes <= sizeBytes ? last.end : leader.start + regionBytes - PAGE_BYTES;
    const end = this.gapBelow(top, sizeBytes);
    this.searches.set(name, { sizeBytes, end });
    if (end - sizeBytes >= leader.start) return end - sizeBytes;
    if (name === 'libraries') return this.findFree('anonymous', sizeBytes);
    const start = this.gapBelow(ADDRESS_LIMIT - PAGE_BYTES, sizeBytes) - sizeBytes;
    if (start < WINDOWS.end || sizeBytes < MIN_RESERVATION_BYTES) throw errno('ENOMEM');
    return start;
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
    this.searches.clear();
    for (const page of this.locked) if (page >= start && page < start + sizeBytes) this.locked.delete(page);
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
    if (granted.some(({ backing }) => backing instanceof SharedView && !backing.file.writable))
      throw errno('EACCES');
    if (!this.isWithinLimits(0, totalBytes(granted.filter((mapping) => !isShared(mapping)))))
      throw errno('ENOMEM');
    this.checkCommitment(totalBytes(granted));
    this.change(start, sizeBytes, (space, at) => space.protect(at, at + sizeBytes, permissions));
  }

  /** Shared memory that has no file keeps its contents, unless `evenShared`. */
  discard(start: number, sizeBytes: number, evenShared = false): void {
    for (const { start: from, end, backing } of this.within(start, sizeBytes)) {
      if (evenShared || backing !== SHARED_ANONYMOUS)
        this.change(from, end - from, (space, at) => space.discard(at, at + end - from));
    }
  }

  /** The range must hold no view of a shared object. */
  move(start: number, sizeBytes: number, destination: number): void {
    this.unmap(destination, sizeBytes);
    // Its files stay open, since as much of them is mapped afterwards.
    this.files.replace([], this.within(start, sizeBytes));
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
      if (!mayGrow || !this.isWithinLimits(to - from, to - from)) return this.programBreak;
      this.map(from, to - from, READ | WRITE, HEAP);
    } else if (to < from) {
      if (this.isFull && this.splitsMapping(to, from - to)) return this.programBreak;
      this.unmap(to, from - to);
    }
    if (wanted > this.programBreak) this.onGrant?.(this.programBreak, wanted - this.programBreak);
    return (this.programBreak = wanted);
  }

  /** Gives the main stack the size that RLIMIT_STACK allows, or as much as there is room for. It keeps what it has used. */
  resizeStack(limitBytes: number): void {
    const { start: floor } = this.layout.regions.stack.leader;
    const end = stackEnd(floor);
    const lowest = this.leader.overlapping(floor, end).at(0);
    if (lowest?.backing.name !== STACK.name) return;
    const roomBytes = end - floor - STACK_GUARD_BYTES;
    if (limitBytes > roomBytes)
      this.warn(
        `The program raised RLIMIT_STACK, but its stack can grow to only ${roomBytes / 2 ** 20} MiB.`,
      );
    const wanted = end - pageFloor(Math.min(limitBytes, roomBytes));
    const start = Math.min(wanted, this.leader.touchedPages(floor, end).at(0) ?? end);
    if (start < lowest.start) this.map(start, lowest.start - start, lowest.permissions, STACK);
    else if (start > lowest.start) this.unmap(lowest.start, start - lowest.start);
  }

  /** Each replica's bytes in a range of pages that is mapped. The followers must have caught up. */
  peek(start: number, sizeBytes: number): Payload {
    const [bytes, forFollower] = this.replicas
      .addresses(start, 'page')
      .map((at, replica) => this.hardware.spaces[replica].peek(at, sizeBytes) ?? new Uint8Array(sizeBytes));
    return payloadOf(bytes, forFollower);
  }

  rendezvous(): void {
    this.hardware.rendezvous(this.hardware.cpus[this.replicas.pair]);
  }

  /** The mapped parts of a range. */
  within(start: number, sizeBytes: number): Mapping[] {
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

  /** Where the highest free range of a size ends, at or below `top`. */
  private gapBelow(top: number, sizeBytes: number): number {
    const { mappings } = this.leader;
    let end = top;
    for (let index = this.leader.indexAfter(top); index >= 0; index--) {
      const mapping = mappings.at(index);
      if (!mapping || mapping.start >= end) continue;
      if (end - mapping.end >= sizeBytes) break;
      end = mapping.start;
    }
    return end;
  }

  private fits(sizeBytes: number, roomBytes: number): boolean {
    if (sizeBytes <= roomBytes) return true;
    const limit = `${grouped(this.leader.frames.sizeBytes / 2 ** 20)} MiB`;
    this.warn(`The program asked for more memory than limits.memoryBytes (${limit}) allows, and got ENOMEM.`);
    return false;
  }

  private change(
    start: number,
    sizeBytes: number,
    apply: (space: AddressSpace, at: number, replica: number) => void,
  ): void {
    const { hardware, replicas, sharedFiles } = this;
    this.rendezvous();
    const before = this.within(start, sizeBytes);
    sharedFiles.writeBack(before);
    replicas.addresses(start, 'page').forEach((at, replica) => apply(hardware.spaces[replica], at, replica));
    this.files.replace(before, this.within(start, sizeBytes));
  }
}
