/** Something for each page of the guest's memory that needs one. */
import { PAGE_BYTES } from '../../memory/address-space.js';

const RECENT_PAGES = 64;

export class Pages<Page> {
  private readonly all = new Map<number, Page>();
  private readonly recentNumbers = new Int32Array(RECENT_PAGES).fill(-1);
  private readonly recent = new Array<Page | undefined>(RECENT_PAGES).fill(undefined);

  constructor(private readonly blank: () => Page) {}

  find(address: number): Page | undefined {
    const number = (address / PAGE_BYTES) | 0;
    const slot = number & (RECENT_PAGES - 1);
    if (this.recentNumbers[slot] !== number) {
      this.recentNumbers[slot] = number;
      this.recent[slot] = this.all.get(number);
    }
    return this.recent[slot];
  }

  obtain(address: number): Page {
    return this.find(address) ?? this.put(address, this.blank());
  }

  /** The pages that there are in a range, with their addresses. The range may be vast. */
  within(start: number, end: number): [address: number, page: Page][] {
    const [first, count] = [
      Math.floor(start / PAGE_BYTES),
      Math.ceil(end / PAGE_BYTES) - Math.floor(start / PAGE_BYTES),
    ];
    const found: [number, Page][] = [];
    if (count > this.all.size) {
      for (const [number, page] of this.all)
        if (number >= first && number < first + count) found.push([number * PAGE_BYTES, page]);
      return found;
    }
    for (let address = first * PAGE_BYTES; address < end; address += PAGE_BYTES) {
      const page = this.find(address);
      if (page !== undefined) found.push([address, page]);
    }
    return found;
  }

  /** Takes out the pages of a range, and returns them. */
  remove(start: number, end: number): [address: number, page: Page][] {
    const removed = this.within(start, end);
    for (const [address] of removed) this.all.delete(address / PAGE_BYTES);
    this.recentNumbers.fill(-1);
    return removed;
  }

  move(start: number, end: number, destination: number): void {
    for (const [address, page] of this.remove(start, end)) this.put(address - start + destination, page);
  }

  private put(address: number, page: Page): Page {
    const number = (address / PAGE_BYTES) | 0;
    this.all.set(number, page);
    this.recentNumbers[number & (RECENT_PAGES - 1)] = -1;
    return page;
  }
}
