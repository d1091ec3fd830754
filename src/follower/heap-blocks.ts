/**
 * Under `block` diversity, each heap block has an offset of its own, so F − L says which block a pointer was made
 * for, through any copy, cast or sum. The follower's bytes stay at their region's offset. An access is checked against
 * the bounds that its offset names, and then goes to the counterpart of the leader's address.
 *
 * An offset names a slot of this table, and how often that slot has been used. A slot belongs to one start address,
 * and comes from the share of the pair that first allocated there. Offsets are thus the same in every order that
 * the followers may take, which a replay relies on.
 */
import type { Arena } from '../common/arena.js';
import { counted } from '../common/text.js';
import { OFFSET_UNIT_BYTES } from '../fifo/checks.js';
import { ADDRESS_LIMIT } from '../memory/page-table.js';

export const SLOTS = 2 ** 23;
/** Slots are far apart, so that no index that a hash gives turns one block's offset into another's. */
export const SLOT_BITS = 23;
export const FIRST_OFFSET = ADDRESS_LIMIT + OFFSET_UNIT_BYTES;
/** A follower's pointers then stay below 2^47, as programs that pack them expect. */
export const OFFSETS_SPAN = SLOTS * 2 ** SLOT_BITS;
const USE_STEP = 2 * OFFSET_UNIT_BYTES;
const USES = 2 ** 14;
/** A compiler may point this far outside a block, and bring the address back with an instruction's immediate. */
export const SLACK_BYTES = 2048;
/** The C library reads strings by whole aligned words. */
export const READ_UNIT_BYTES = 8;

/** Byte offsets in a slot. `use` is the live offset's low bits, or -1. `start` is a 64-bit integer. */
export const SLOT = { use: 0, sizeBytes: 4, start: 8, slotBytes: 16 } as const;
export const TABLE_BYTES = SLOTS * SLOT.slotBytes;
const REMEMBERED_RELEASES = 2 ** 16;
/** About what the host needs to keep one block's state. */
const SAVED_BLOCK_BYTES = 64;

/** In the leader's addresses. */
export interface HeapBlock {
  readonly start: number;
  sizeBytes: number;
  readonly offset: number;
  /** Where the calls that made and released it return to. */
  readonly allocatedAt: number;
  releasedAt: number | undefined;
}

/** A use of a pointer that its block does not allow. */
export interface Trespass {
  /** Such as "wrote 8 bytes just past the end of a 24-byte block". */
  readonly clause: string;
  /** Undefined if it was released long ago, or never existed. */
  readonly block: HeapBlock | undefined;
}

export const isBlockOffset = (offset: number): boolean =>
  offset >= FIRST_OFFSET && offset < FIRST_OFFSET + OFFSETS_SPAN && offset % USE_STEP === OFFSET_UNIT_BYTES;

const slotOf = (offset: number): number => Math.floor((offset - FIRST_OFFSET) / 2 ** SLOT_BITS);
const useOf = (offset: number): number => (offset - FIRST_OFFSET) % 2 ** SLOT_BITS;

export class HeapBlocks {
  /** Where the table is in the arena, for translated code. */
  readonly table: number;
  onFull: (() => void) | undefined = undefined;
  private readonly data: DataView;
  /** The latest block at each address, live or not. */
  private readonly byStart = new Map<number, HeapBlock>();
  /** A ring, for reports. */
  private released: HeapBlock[] = [];
  private releases = 0;
  private slotsTaken: number[];

  constructor(arena: Arena, pairs: number) {
    this.table = arena.reserve(TABLE_BYTES);
    this.data = arena.data;
    this.slotsTaken = new Array<number>(pairs).fill(0);
  }

  /** Undefined if the pair has no slot left, and the block goes unchecked. */
  allocate(pair: number, start: number, sizeBytes: number, allocatedAt: number): HeapBlock | undefined {
    const earlier = this.byStart.get(start)?.offset;
    const offset =
      earlier === undefined
        ? this.takeSlot(pair)
        : earlier - useOf(earlier) + ((useOf(earlier) + USE_STEP) % (USES * USE_STEP));
    if (offset === undefined) return undefined;
    const block = { start, sizeBytes, offset, allocatedAt, releasedAt: undefined };
    this.install(block, sizeBytes);
    return block;
  }

  /** It is live afterwards, which a block is again if `realloc` has not moved it. */
  resize(block: HeapBlock, sizeBytes: number): void {
    block.sizeBytes = sizeBytes;
    block.releasedAt = undefined;
    this.data.setInt32(this.entryOf(block.offset) + SLOT.use, useOf(block.offset), true);
    this.data.setUint32(this.entryOf(block.offset) + SLOT.sizeBytes, Math.min(sizeBytes, 2 ** 32 - 1), true);
  }

  release(block: HeapBlock, releasedAt: number): void {
    block.releasedAt = releasedAt;
    this.data.setInt32(this.entryOf(block.offset) + SLOT.use, -1, true);
    this.released[this.releases++ % REMEMBERED_RELEASES] = block;
  }

  /** The latest block that started at an address. It may have been released. */
  at(start: number): HeapBlock | undefined {
    return this.byStart.get(start);
  }

  /** Whether an offset is that of a live block, and the address is in it or near enough. */
  reaches(offset: number, address: number): boolean {
    if (!isBlockOffset(offset) || !this.isLive(offset)) return false;
    const distance = address - this.startOf(offset);
    return distance >= -SLACK_BYTES && distance < this.sizeOf(offset) + SLACK_BYTES;
  }

  /** The offset of the block that a pointer had before it was rounded, if the address is still in that block. */
  beforeRounding(difference: number, address: number): number | undefined {
    const slot = slotOf(difference + 2 ** (SLOT_BITS - 2));
    if (slot < 0 || slot >= SLOTS) return undefined;
    const first = FIRST_OFFSET + slot * 2 ** SLOT_BITS;
    const offset = first + this.data.getInt32(this.entryOf(first) + SLOT.use, true);
    return this.reaches(offset, address) ? offset : undefined;
  }

  /** `offset` must be a block's. A read may go on to the end of the block's last word. */
  check(offset: number, address: number, sizeBytes: number, isWrite: boolean): Trespass | undefined {
    const distance = address - this.startOf(offset);
    const size = this.sizeOf(offset);
    const room = isWrite ? size : Math.ceil(size / READ_UNIT_BYTES) * READ_UNIT_BYTES;
    if (this.isLive(offset) && distance >= 0 && distance + sizeBytes <= room) return undefined;
    return this.trespass(offset, address, `${isWrite ? 'wrote' : 'read'} ${bytes(sizeBytes)}`, sizeBytes);
  }

  /** The same for a pointer that is handed back to the allocator. */
  checkRelease(offset: number, address: number, name: string): Trespass | undefined {
    if (this.isLive(offset) && address === this.startOf(offset)) return undefined;
    return this.trespass(offset, address, `gave ${name} an address`, 0);
  }

  /** Returns a function that brings this state back, for a replay that goes backwards. */
  save(): (() => void) & { sizeBytes: number } {
    const blocks = [...this.byStart.values()];
    const states = blocks.map(({ sizeBytes, releasedAt }) => ({ sizeBytes, releasedAt }));
    const [released, releases, slotsTaken] = [[...this.released], this.releases, [...this.slotsTaken]];
    const restore = (): void => {
      for (const block of this.byStart.values()) this.release(block, block.releasedAt ?? 0);
      this.byStart.clear();
      blocks.forEach((block, index) => {
        const { sizeBytes, releasedAt } = states[index];
        this.install(block, sizeBytes);
        if (releasedAt !== undefined) this.release(block, releasedAt);
      });
      [this.released, this.releases, this.slotsTaken] = [[...released], releases, [...slotsTaken]];
    };
    return Object.assign(restore, { sizeBytes: SAVED_BLOCK_BYTES * blocks.length + 8 * released.length });
  }

  private install(block: HeapBlock, sizeBytes: number): void {
    this.byStart.set(block.start, block);
    this.data.setBigInt64(this.entryOf(block.offset) + SLOT.start, BigInt(block.start), true);
    this.resize(block, sizeBytes);
  }

  private trespass(offset: number, address: number, action: string, sizeBytes: number): Trespass {
    const latest = this.byStart.get(this.startOf(offset));
    const block = latest?.offset === offset ? latest : this.released.find((each) => each.offset === offset);
    if (!block) return { clause: `${action} with a pointer that belongs to no live block`, block };
    const distance = address - block.start;
    const beyond = distance - block.sizeBytes;
    const place =
      distance < 0
        ? `${bytes(-distance)} before the start of`
        : beyond > 0
          ? `${bytes(beyond)} past the end of`
          : beyond + sizeBytes > 0
            ? `${beyond === 0 ? 'just past' : 'across'} the end of`
            : `at byte ${distance} of`;
    // Eight, eighty, eleven and eighteen begin with a vowel.
    const article = /^(8|1[18](\d{3})*$)/.test(String(block.sizeBytes)) ? 'an' : 'a';
    const state = block.releasedAt === undefined ? '' : ' that had been freed';
    return {
      clause: `${action}${/^\d/.test(place) ? ',' : ''} ${place} ${article} ${block.sizeBytes}-byte block${state}`,
      block,
    };
  }

  private takeSlot(pair: number): number | undefined {
    const share = Math.floor(SLOTS / this.slotsTaken.length);
    if (this.slotsTaken[pair] < share)
      return FIRST_OFFSET + (pair * share + this.slotsTaken[pair]++) * 2 ** SLOT_BITS;
    this.onFull?.();
    return undefined;
  }

  private entryOf(offset: number): number {
    return this.table + slotOf(offset) * SLOT.slotBytes;
  }

  private isLive(offset: number): boolean {
    return this.data.getInt32(this.entryOf(offset) + SLOT.use, true) === useOf(offset);
  }

  private startOf(offset: number): number {
    const at = this.entryOf(offset) + SLOT.start;
    return this.data.getUint32(at + 4, true) * 2 ** 32 + this.data.getUint32(at, true);
  }

  private sizeOf(offset: number): number {
    return this.data.getUint32(this.entryOf(offset) + SLOT.sizeBytes, true);
  }
}

const bytes = (count: number): string => counted(count, 'byte');
