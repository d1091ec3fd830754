/**
 * A core's shortcut from a virtual line to its bytes and its L1 slot. It is no part of the modelled
 * hardware: an entry only remembers that the page permits an access and that the L1 would hit, so
 * that the next such access is one comparison. Dropping an entry never changes a result.
 */
import type { Arena } from '../common/arena.js';
import { log2 } from '../common/bits.js';

export const LINE_TABLE_ENTRIES = 2048;
/** Higher address bits are folded into the index, so that arrays a power of two apart do not collide. */
export const FOLD_SHIFT = 11;

/**
 * Offsets in an entry, in 32-bit words. A tag is the line's 64-bit address, or has a low half of all ones. `addend` plus an
 * address's low half is its location in the arena. `stamps` locates the L1 slot's stamps there.
 */
export const ENTRY = { readTag: 0, writeTag: 2, addend: 4, stamps: 5, slot: 6, words: 8 } as const;

export const NO_ENTRY = -1;

export class LineTable {
  readonly words: Int32Array;
  /** The entry that points at each L1 slot. */
  readonly entryOfSlot: Int32Array;
  private readonly lineShift: number;

  constructor(
    arena: Arena,
    private readonly lineBytes: number,
    slots: number,
  ) {
    this.words = arena.allocate(Int32Array, LINE_TABLE_ENTRIES * ENTRY.words).fill(-1);
    this.entryOfSlot = arena.allocate(Int32Array, slots).fill(NO_ENTRY);
    this.lineShift = log2(lineBytes);
  }

  /** The entry that permits an aligned access, given `tag` as `ENTRY.readTag` or `ENTRY.writeTag`. */
  lookUp(low: number, high: number, sizeBytes: number, tag: number): number {
    const entry = this.entryFor(low);
    // The bits that make an access misaligned are kept, and match no tag.
    const matches = this.words[entry + tag] === (low & (-this.lineBytes | (sizeBytes - 1)));
    return matches && this.words[entry + tag + 1] === high ? entry : NO_ENTRY;
  }

  install(
    low: number,
    high: number,
    physical: number,
    slot: number,
    stamps: number,
    writable: boolean,
  ): void {
    const { words } = this;
    const entry = this.entryFor(low);
    this.revoke(slot);
    if (words[entry + ENTRY.readTag] !== -1) this.entryOfSlot[words[entry + ENTRY.slot]] = NO_ENTRY;
    this.entryOfSlot[slot] = entry;
    words[entry + ENTRY.slot] = slot;
    words[entry + ENTRY.readTag] = low & -this.lineBytes;
    words[entry + ENTRY.readTag + 1] = high;
    words[entry + ENTRY.writeTag] = writable ? low & -this.lineBytes : -1;
    words[entry + ENTRY.writeTag + 1] = high;
    words[entry + ENTRY.addend] = physical - low;
    words[entry + ENTRY.stamps] = stamps;
  }

  /** Forgets an L1 slot whose line or state is changing. */
  revoke(slot: number): void {
    const entry = this.entryOfSlot[slot];
    if (entry === NO_ENTRY) return;
    this.words[entry + ENTRY.readTag] = -1;
    this.words[entry + ENTRY.writeTag] = -1;
    this.entryOfSlot[slot] = NO_ENTRY;
  }

  clear(): void {
    for (let slot = 0; slot < this.entryOfSlot.length; slot++) this.revoke(slot);
  }

  private entryFor(low: number): number {
    return (((low ^ (low >>> FOLD_SHIFT)) >>> this.lineShift) & (LINE_TABLE_ENTRIES - 1)) * ENTRY.words;
  }
}
