/**
 * The lines that some thread has logged, and the frames that they are in. Only these need a final value.
 * A frame may be mapped at several addresses, but each of its lines is logged at only one of them at a time.
 */
import { PAGE_BYTES, pageFloor, type AddressSpace } from '../../../memory/address-space.js';

interface Page {
  readonly frame: number;
  /** The offsets of its touched lines. */
  readonly offsets: Set<number>;
}

export class TouchedLines {
  private readonly pages = new Map<number, Page>();
  /** The virtual address of each line, by its physical one. */
  private readonly addresses = new Map<number, number>();

  constructor(private readonly space: AddressSpace) {}

  add(address: number): void {
    const start = pageFloor(address);
    const page = this.pages.get(start) ?? { frame: this.frameOf(start), offsets: new Set() };
    this.pages.set(start, page);
    page.offsets.add(address - start);
    const physical = page.frame + address - start;
    const synonym = this.addresses.get(physical) ?? address;
    if (synonym !== address) this.pages.get(pageFloor(synonym))?.offsets.delete(address - start);
    this.addresses.set(physical, address);
  }

  /** Where a physical line was last logged. */
  addressOf(physical: number): number | undefined {
    return this.addresses.get(physical);
  }

  /**
   * Forgets the lines of pages that have lost their frames, or of all pages, and returns their virtual and
   * physical addresses. A frame keeps its contents until it is next allocated.
   */
  release(which: 'unmapped' | 'all'): [address: number, physical: number][] {
    const gone = [...this.pages].filter(
      ([start, { frame }]) => which === 'all' || this.frameOf(start) !== frame,
    );
    for (const [start, { frame, offsets }] of gone) {
      this.pages.delete(start);
      for (const offset of offsets) this.addresses.delete(frame + offset);
    }
    return gone.flatMap(([start, { frame, offsets }]) =>
      [...offsets].sort((a, b) => a - b).map((offset): [number, number] => [start + offset, frame + offset]),
    );
  }

  private frameOf(page: number): number {
    return this.space.pages.get(page / PAGE_BYTES) & -PAGE_BYTES;
  }
}
