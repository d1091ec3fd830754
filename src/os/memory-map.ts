/**
 * The process's mappings. The leader's address space decides, and every change is made to both
 * replicas at a rendezvous, so that no access sees the old mapping in one and the new in the other.
 */
import type { Region } from '../follower/offset-registers.js';
import { PAGE_BYTES, READ, WRITE, pageCeiling } from '../memory/address-space.js';
import type { AddressSpace, Backing, Mapping } from '../memory/address-space.js';
import { errno } from './errno.js';
import type { Hardware } from './hardware.js';
import { FIXED_LIMIT, type Layout } from './loader/layout.js';
import type { Replicas } from './replicas.js';
import { SharedFiles } from './shared-files.js';

export const ANONYMOUS: Backing = { name: '' };
const HEAP: Backing = { name: '[heap]' };
const MAX_MAPPINGS = 16_384;
/** As Linux's `mmap_min_addr`: null pointers stay invalid. */
const LOWEST_ADDRESS = 0x10000;

export class MemoryMap {
  readonly leader: AddressSpace;
  readonly sharedFiles: SharedFiles;
  private programBreak: number;

  constructor(
    private readonly hardware: Hardware,
    private readonly replicas: Replicas,
    private readonly layout: Layout,
  ) {
    this.leader = hardware.spaces[0];
    this.sharedFiles = new SharedFiles(hardware.spaces, replicas);
    this.programBreak = layout.regions.heap.leader.start;
  }

  /** Like Linux, refuses only a request that could not be met even if nothing else grew. */
  checkCommitment(sizeBytes: number): void {
    if (sizeBytes > this.leader.frames.freeBytes) throw errno('ENOMEM');
  }

  /** A mapped file is copied, and the copies count against the limit on memory. */
  checkRoomForFile(sizeBytes: number): void {
    const copies = new Set(this.leader.mappings.map(({ backing }) => backing.bytes));
    const held = [...copies].reduce((sum, bytes) => sum + (bytes?.length ?? 0), 0);
    if (held + sizeBytes > this.leader.frames.sizeBytes) throw errno('ENOMEM');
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

  map(start: number, sizeBytes: number, permissions: number, backing: Backing): void {
    this.checkCount();
    this.change(start, sizeBytes, (space, at) => {
      space.map({ start: at, end: at + sizeBytes, permissions, backing, origin: at });
    });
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
    this.checkCommitment(granted.reduce((sum, mapping) => sum + mapping.end - mapping.start, 0));
    this.change(start, sizeBytes, (space, at) => space.protect(at, at + sizeBytes, permissions));
  }

  discard(start: number, sizeBytes: number): void {
    this.change(start, sizeBytes, (space, at) => space.discard(at, at + sizeBytes));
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
    if (to > from && (to - from > this.leader.frames.freeBytes || !this.isFree(from, to - from))) {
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
