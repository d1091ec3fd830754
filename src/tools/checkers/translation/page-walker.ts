/** The page table as the hardware sees it: each PTE's frame and permissions, and its accessed and dirty bits. */
import { PAGE_BYTES, type AddressSpace } from '../../../memory/address-space.js';

/** A PTE's status bits, which lie between its permissions and its frame. */
export const ACCESSED = 1 << 6;
export const DIRTY = 1 << 7;

/** The page table is linear, so a PTE's address follows from its page and never changes. It lies above all frames. */
const PAGE_TABLE_BASE = 2 ** 32;
export const PTE_BYTES = 8;

export const pteOf = (page: number): number => PAGE_TABLE_BASE + page * PTE_BYTES;

/** The virtual address of the page that a PTE maps. */
export const addressOf = (pte: number): number => ((pte - PAGE_TABLE_BASE) / PTE_BYTES) * PAGE_BYTES;

export class PageWalker {
  /** The status bits of each page that has been walked and still has a frame. */
  private readonly status = new Map<number, number>();

  constructor(private readonly space: AddressSpace) {}

  /** The PTE of the page at a virtual address, or 0 if it has no frame. */
  read(address: number): number {
    const page = Math.floor(address / PAGE_BYTES);
    const entry = this.space.pages.get(page);
    return entry && entry | (this.status.get(page) ?? 0);
  }

  /** Marks a page's PTE accessed and returns it, or 0 if it does not permit the access. */
  walk(page: number, permission: number): number {
    if (this.space.translate(page * PAGE_BYTES, permission) === 0) return 0;
    this.mark(page, ACCESSED);
    return this.read(page * PAGE_BYTES);
  }

  mark(page: number, bits: number): void {
    this.status.set(page, (this.status.get(page) ?? 0) | bits);
  }

  /** Notes that the kernel has edited a range, and returns those of its pages that a TLB could hold. */
  edited(firstPage: number, endPage: number): number[] {
    const { status, space } = this;
    const candidates =
      endPage - firstPage < status.size
        ? Array.from({ length: endPage - firstPage }, (_, index) => firstPage + index)
        : [...status.keys()];
    const pages = candidates.filter((page) => page >= firstPage && page < endPage && status.has(page));
    for (const page of pages) if (space.pages.get(page) === 0) status.delete(page);
    return pages;
  }
}
