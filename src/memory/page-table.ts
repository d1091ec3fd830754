/** A two-level table from virtual page to frame and permissions, for 39-bit addresses. */
import type { Arena } from '../common/arena.js';

export const ADDRESS_LIMIT = 2 ** 39;

const LEAF_BITS = 10;
const LEAF_ENTRIES = 1 << LEAF_BITS;

export const RECENT_PAGES = 1 << 18;

export class PageTable {
  /** A direct-mapped copy of entries for generated code, which cannot reach the leaves: a page, then its entry. */
  readonly recent: Int32Array;
  private readonly leaves = new Map<number, Int32Array>();

  constructor(arena: Arena) {
    this.recent = arena.allocate(Int32Array, 2 * RECENT_PAGES);
  }

  /** The frame, with the permissions in its low bits; 0 if the page has no frame. */
  get(page: number): number {
    const at = 2 * (page & (RECENT_PAGES - 1));
    if (this.recent[at] === page) return this.recent[at + 1];
    const entry = this.leaves.get(page >> LEAF_BITS)?.[page & (LEAF_ENTRIES - 1)] ?? 0;
    if (entry !== 0) this.remember(page, entry);
    return entry;
  }

  set(page: number, entry: number): void {
    this.remember(page, entry);
    let leaf = this.leaves.get(page >> LEAF_BITS);
    if (!leaf) this.leaves.set(page >> LEAF_BITS, (leaf = new Int32Array(LEAF_ENTRIES)));
    leaf[page & (LEAF_ENTRIES - 1)] = entry;
  }

  /** Replaces the entry of each page in the range that has a frame. */
  update(firstPage: number, endPage: number, replace: (entry: number, page: number) => number): void {
    for (let index = firstPage >> LEAF_BITS; index << LEAF_BITS < endPage; index++) {
      const leaf = this.leaves.get(index);
      if (!leaf) continue;
      const base = index << LEAF_BITS;
      for (let i = Math.max(firstPage - base, 0); i < Math.min(endPage - base, LEAF_ENTRIES); i++) {
        if (leaf[i] !== 0) this.set(base + i, replace(leaf[i], base + i));
      }
      if (leaf.every((entry) => entry === 0)) this.leaves.delete(index);
    }
  }

  private remember(page: number, entry: number): void {
    const at = 2 * (page & (RECENT_PAGES - 1));
    this.recent[at] = page;
    this.recent[at + 1] = entry;
  }
}
