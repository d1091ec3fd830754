/** A two-level table from virtual page to frame and permissions, for 38-bit addresses. */
import { PAGE_BYTES } from './frames.js';

export const ADDRESS_LIMIT = 2 ** 38;

const LEAF_BITS = 10;
const LEAF_ENTRIES = 1 << LEAF_BITS;

export class PageTable {
  private readonly leaves = new Array<Int32Array | undefined>(ADDRESS_LIMIT / PAGE_BYTES / LEAF_ENTRIES).fill(
    undefined,
  );

  /** The frame, with the permissions in its low bits; 0 if the page has no frame. */
  get(page: number): number {
    const leaf = this.leaves[page >> LEAF_BITS];
    return leaf === undefined ? 0 : leaf[page & (LEAF_ENTRIES - 1)];
  }

  set(page: number, entry: number): void {
    (this.leaves[page >> LEAF_BITS] ??= new Int32Array(LEAF_ENTRIES))[page & (LEAF_ENTRIES - 1)] = entry;
  }

  /** Replaces the entry of each page in the range that has a frame. */
  update(firstPage: number, endPage: number, replace: (entry: number, page: number) => number): void {
    for (let index = firstPage >> LEAF_BITS; index << LEAF_BITS < endPage; index++) {
      const leaf = this.leaves[index];
      if (!leaf) continue;
      const base = index << LEAF_BITS;
      for (let i = Math.max(firstPage - base, 0); i < Math.min(endPage - base, LEAF_ENTRIES); i++) {
        if (leaf[i] !== 0) leaf[i] = replace(leaf[i], base + i);
      }
      if (leaf.every((entry) => entry === 0)) this.leaves[index] = undefined;
    }
  }
}
