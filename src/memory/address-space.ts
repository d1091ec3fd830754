/** One replica's virtual memory: mappings with permissions, whose pages get a frame on first touch. */
import type { Arena } from '../common/arena.js';
import { PAGE_BYTES, type Frames } from './frames.js';
import { ADDRESS_LIMIT, PageTable } from './page-table.js';
import { SharedFrames } from './shared-frames.js';

export { PAGE_BYTES };

/** Permissions, with the values of Linux's PROT_ constants. */
export const READ = 1;
export const WRITE = 2;
export const EXECUTE = 4;

export const pageFloor = (address: number): number => Math.floor(address / PAGE_BYTES) * PAGE_BYTES;
export const pageCeiling = (address: number): number => Math.ceil(address / PAGE_BYTES) * PAGE_BYTES;

/**
 * In a range of addresses, pages may begin some bytes past the multiples of their size. That is how a follower's
 * memory is exactly its leader's, permissions and all, at an offset that is no whole number of pages.
 */
export interface Skew {
  readonly start: number;
  readonly end: number;
  readonly bytes: number;
}
export const NO_SKEW: Skew = { start: 0, end: 0, bytes: 0 };

/** Where a mapping's first contents come from. Outside `bytes` they are zero. */
export interface Backing {
  /** A path, or a label such as "[stack]". */
  readonly name: string;
  readonly bytes?: Uint8Array;
  /** The follower's own version of `bytes`, if it differs. */
  readonly forFollower?: Uint8Array;
  /** Where in the file `bytes` start. */
  readonly fileOffset?: number;
  /** Backings that name the same object have the same bytes, and their pages are synonyms: they share frames. */
  readonly shared?: object;
}

export interface Mapping {
  readonly start: number;
  readonly end: number;
  readonly permissions: number;
  readonly backing: Backing;
  /** The address of the backing's first byte. */
  readonly origin: number;
}

export type MappingChange =
  | { readonly kind: 'map'; readonly mapping: Mapping }
  | { readonly kind: 'unmap' | 'discard'; readonly start: number; readonly end: number }
  | { readonly kind: 'protect'; readonly start: number; readonly end: number; readonly permissions: number }
  | { readonly kind: 'move'; readonly start: number; readonly end: number; readonly destination: number };

/** What decides an access: the page table, or a TLB in front of it. */
export type Mmu = Pick<AddressSpace, 'translate'>;

export class AddressSpace {
  readonly pages: PageTable;
  beforeChange: ((change: MappingChange) => void) | undefined = undefined;
  afterChange: ((change: MappingChange) => void) | undefined = undefined;
  /** Sorted and disjoint, and of whole pages. */
  private readonly list: Mapping[] = [];
  private readonly watchers: ((start: number, end: number) => void)[] = [];
  private readonly shared = new SharedFrames();

  constructor(
    private readonly arena: Arena,
    readonly frames: Frames,
    readonly skew = NO_SKEW,
    private readonly isFollower = false,
  ) {
    this.pages = new PageTable(arena);
  }

  get mappings(): readonly Mapping[] {
    return this.list;
  }

  /** Calls `watcher` when translations in a range stop being valid. */
  watch(watcher: (start: number, end: number) => void): void {
    this.watchers.push(watcher);
  }

  /** The physical address, or 0 if the access is not permitted. */
  translate(address: number, permission: number): number {
    if (address >= ADDRESS_LIMIT) return 0;
    const unskewed = address - this.skewAt(address);
    const page = (unskewed / PAGE_BYTES) | 0;
    const entry = this.pages.get(page) || this.populate(page, permission);
    return entry & permission ? (entry & -PAGE_BYTES) | (unskewed & (PAGE_BYTES - 1)) : 0;
  }

  /** Where the page that holds an address begins. */
  pageStart(address: number): number {
    return this.addressOf(this.pageOf(address));
  }

  /** Where a page begins, given its number in the page table. */
  addressOf(page: number): number {
    return page * PAGE_BYTES + this.skewAt(page * PAGE_BYTES);
  }

  /** The first contents that a backing has in this replica. */
  bytesOf({ bytes, forFollower }: Backing): Uint8Array | undefined {
    return this.isFollower ? (forFollower ?? bytes) : bytes;
  }

  /** Whether a page that has a frame is writable. */
  isWritable(address: number): boolean {
    return (this.pages.get(this.pageOf(address)) & WRITE) !== 0;
  }

  /** Whether a store could change a page that has a frame, be it through a synonym. */
  isMutable(address: number): boolean {
    const entry = this.pages.get(this.pageOf(address));
    return (entry & WRITE) !== 0 || this.shared.has(entry & -PAGE_BYTES);
  }

  mappingAt(address: number): Mapping | undefined {
    const mapping = this.list[this.indexAfter(address)];
    return mapping?.start <= address ? mapping : undefined;
  }

  overlapping(start: number, end: number): Mapping[] {
    const first = this.indexAfter(start);
    let last = first;
    while (this.list[last]?.start < end) last++;
    return this.list.slice(first, last);
  }

  /** Whether every byte of the range is mapped with all of `permissions`. */
  permits(address: number, length: number, permissions: number): boolean {
    if (length === 0) return true;
    let reached = address;
    for (const mapping of this.overlapping(address, address + length)) {
      if (mapping.start > reached || (mapping.permissions & permissions) !== permissions) return false;
      reached = mapping.end;
    }
    return reached > address && reached >= address + length;
  }

  /** A copy of mapped bytes, for reports and the kernel's own use. It is no access and allocates no frame. */
  peek(address: number, length: number): Uint8Array | undefined {
    if (!this.permits(address, length, 0)) return undefined;
    const bytes = new Uint8Array(length);
    for (let at = address; at < address + length; at = this.pageStart(at) + PAGE_BYTES) {
      const page = this.pageStart(at);
      const part = bytes.subarray(at - address, page + PAGE_BYTES - address);
      const frame = this.pages.get(this.pageOf(at)) & -PAGE_BYTES || this.synonymOf(page);
      const offset = frame + at - page;
      if (frame) part.set(this.arena.bytes.subarray(offset, offset + part.length));
      else this.fillFromBacking(at, part);
    }
    return bytes;
  }

  /** The pages of a range that have a frame. */
  touchedPages(start: number, end: number): number[] {
    const touched: number[] = [];
    this.updatePages(start, end, (entry, page) => (touched.push(this.addressOf(page)), entry));
    return touched;
  }

  /** The same for part of a shared object, as offsets into it. */
  sharedPages(object: object, from: number, to: number): number[] {
    return this.shared.offsets(object, from, to);
  }

  /** Replaces whatever was in the range. */
  map(mapping: Mapping): void {
    const change = this.announce({ kind: 'map', mapping });
    this.unmap(mapping.start, mapping.end);
    this.insert({ ...mapping, permissions: effective(mapping.permissions) });
    this.afterChange?.(change);
  }

  unmap(start: number, end: number): void {
    const change = this.announce({ kind: 'unmap', start, end });
    if (this.remove(start, end).length > 0) this.discard(start, end);
    this.afterChange?.(change);
  }

  protect(start: number, end: number, requested: number): void {
    const change = this.announce({ kind: 'protect', start, end, permissions: requested });
    const permissions = effective(requested);
    for (const mapping of this.remove(start, end)) this.insert({ ...mapping, permissions });
    this.updatePages(start, end, (entry) => (entry & -PAGE_BYTES) | permissions);
    this.invalidate(start, end);
    this.afterChange?.(change);
  }

  /** Frees the range's frames, so that its pages revert to their first contents. */
  discard(start: number, end: number): void {
    const change = this.announce({ kind: 'discard', start, end });
    this.updatePages(start, end, (entry) => (this.release(entry & -PAGE_BYTES), 0));
    this.invalidate(start, end);
    this.afterChange?.(change);
  }

  /** Moves a range, frames and all, to one that does not overlap it. */
  move(start: number, end: number, destination: number): void {
    const change = this.announce({ kind: 'move', start, end, destination });
    const distance = destination - start;
    this.unmap(destination, end + distance);
    for (const mapping of this.remove(start, end)) {
      const moved = { start: mapping.start + distance, end: mapping.end + distance };
      this.insert({ ...mapping, ...moved, origin: mapping.origin + distance });
    }
    const pages = this.pageOf(destination) - this.pageOf(start);
    this.updatePages(start, end, (entry, page) => (this.pages.set(page + pages, entry), 0));
    this.invalidate(start, end);
    this.afterChange?.(change);
  }

  private announce(change: MappingChange): MappingChange {
    this.beforeChange?.(change);
    return change;
  }

  private skewAt(address: number): number {
    const { skew } = this;
    return address < skew.end && address >= skew.start ? skew.bytes : 0;
  }

  private pageOf(address: number): number {
    return ((address - this.skewAt(address)) / PAGE_BYTES) | 0;
  }

  private populate(page: number, permission: number): number {
    const address = this.addressOf(page);
    const mapping = this.mappingAt(address);
    if (!mapping || !(mapping.permissions & permission)) return 0;
    const frame = this.synonymOf(address) || this.allocate(address);
    if (mapping.backing.shared) this.shared.retain(frame, mapping.backing.shared, address - mapping.origin);
    this.pages.set(page, frame | mapping.permissions);
    return frame | mapping.permissions;
  }

  private allocate(address: number): number {
    const frame = this.frames.allocate();
    this.fillFromBacking(address, this.arena.bytes.subarray(frame, frame + PAGE_BYTES));
    return frame;
  }

  private release(frame: number): void {
    if (this.shared.release(frame)) this.frames.release(frame);
  }

  /** The frame that another page already has for the page at `address`, or 0. */
  private synonymOf(address: number): number {
    const mapping = this.mappingAt(address);
    return mapping?.backing.shared ? this.shared.find(mapping.backing.shared, address - mapping.origin) : 0;
  }

  private fillFromBacking(address: number, target: Uint8Array): void {
    const mapping = this.mappingAt(address);
    const bytes = mapping && this.bytesOf(mapping.backing);
    if (!bytes) return;
    const offset = address - mapping.origin;
    const lead = Math.min(Math.max(-offset, 0), target.length);
    if (lead < target.length) target.set(bytes.subarray(offset + lead, offset + target.length), lead);
  }

  private updatePages(start: number, end: number, replace: (entry: number, page: number) => number): void {
    this.pages.update(this.pageOf(start), this.pageOf(Math.min(end, ADDRESS_LIMIT)), replace);
  }

  private invalidate(start: number, end: number): void {
    for (const watcher of this.watchers) watcher(start, end);
  }

  /** The index of the first mapping that ends after `address`. */
  indexAfter(address: number): number {
    let low = 0;
    for (let high = this.list.length; low < high;) {
      const middle = (low + high) >> 1;
      if (this.list[middle].end <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Cuts a range out of the list and returns the pieces. */
  private remove(start: number, end: number): Mapping[] {
    const cut = this.overlapping(start, end);
    const kept = cut.flatMap((mapping) => [
      ...(mapping.start < start ? [{ ...mapping, end: start }] : []),
      ...(mapping.end > end ? [{ ...mapping, start: end }] : []),
    ]);
    this.list.splice(this.indexAfter(start), cut.length, ...kept);
    return cut.map((mapping) => ({
      ...mapping,
      start: Math.max(mapping.start, start),
      end: Math.min(mapping.end, end),
    }));
  }

  /** Adds a mapping to a free range, joining it to like neighbours so that the list stays short. */
  private insert(mapping: Mapping): void {
    const index = this.indexAfter(mapping.start);
    this.list.splice(index, 0, mapping);
    for (const at of [index, index - 1]) {
      const [left, right] = [this.list[at], this.list[at + 1]];
      if (left && right && continues(left, right)) this.list.splice(at, 2, { ...left, end: right.end });
    }
  }
}

function continues(left: Mapping, right: Mapping): boolean {
  const sameContents =
    left.backing === right.backing && (!left.backing.bytes || left.origin === right.origin);
  return left.end === right.start && left.permissions === right.permissions && sameContents;
}

/** RISC-V has no write-only pages. */
function effective(permissions: number): number {
  return permissions & WRITE ? permissions | READ : permissions;
}
