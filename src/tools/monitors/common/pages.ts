/** Metadata that is made for a page of the guest's memory when it is first needed, and can be listed by range. */
import { PAGE_BYTES, pageFloor } from '../../../memory/address-space.js';
import { ByPage } from './by-page.js';

export class Pages<Page> {
  private readonly table = new ByPage<Page | undefined>(undefined);
  /** The addresses of the pages that there are. */
  private readonly present = new Set<number>();

  constructor(private readonly blank: () => Page) {}

  find(address: number): Page | undefined {
    return this.table.get(address);
  }

  obtain(address: number): Page {
    return this.table.get(address) ?? this.put(pageFloor(address), this.blank());
  }

  /** The pages that there are in a range, with their addresses, in no promised order. The range may be vast. */
  within(start: number, end: number): [address: number, page: Page][] {
    const first = pageFloor(start);
    const found: [number, Page][] = [];
    if (end - first > this.present.size * PAGE_BYTES) {
      for (const address of this.present)
        if (address >= first && address < end) found.push([address, this.obtain(address)]);
      return found;
    }
    for (let address = first; address < end; address += PAGE_BYTES) {
      const page = this.find(address);
      if (page !== undefined) found.push([address, page]);
    }
    return found;
  }

  /** Takes out the pages of a range, and returns them. */
  remove(start: number, end: number): [address: number, page: Page][] {
    const removed = this.within(start, end);
    for (const [address] of removed) {
      this.table.set(address, undefined);
      this.present.delete(address);
    }
    return removed;
  }

  move(start: number, end: number, destination: number): void {
    for (const [address, page] of this.remove(start, end)) this.put(address - start + destination, page);
  }

  private put(address: number, page: Page): Page {
    this.table.set(address, page);
    this.present.add(address);
    return page;
  }
}
