/** The labels of memory, which all of a tool's monitors share. A page takes room once it has a label that is not 0. */
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { Pages } from '../common/pages.js';
import type { Event } from './event.js';
import type { Lifeguard } from './lifeguard.js';

const IN_PAGE = PAGE_BYTES - 1;

export class Metadata {
  private readonly pages = new Pages(() => new Float64Array(PAGE_BYTES));

  constructor(private readonly lifeguard: Lifeguard) {}

  at(address: number): number {
    return this.pages.find(address)?.[address & IN_PAGE] ?? 0;
  }

  set(address: number, label: number, event: Event): void {
    const old = this.at(address);
    if (old === label) return;
    this.pages.obtain(address)[address & IN_PAGE] = label;
    this.lifeguard.replaced?.(old, label, event);
  }

  load({ address, sizeBytes }: Event, labels: Float64Array): void {
    const offset = address & IN_PAGE;
    const page = this.pages.find(address);
    if (offset + sizeBytes > PAGE_BYTES) for (let i = 0; i < sizeBytes; i++) labels[i] = this.at(address + i);
    else for (let i = 0; i < sizeBytes; i++) labels[i] = page === undefined ? 0 : page[offset + i];
  }

  store(event: Event, labels: Float64Array): void {
    const { address, sizeBytes } = event;
    const offset = address & IN_PAGE;
    const page = this.pages.find(address);
    const isInPage = offset + sizeBytes <= PAGE_BYTES;
    if (page !== undefined && isInPage && this.lifeguard.replaced === undefined) {
      for (let i = 0; i < sizeBytes; i++) page[offset + i] = labels[i];
      return;
    }
    for (let i = 0; i < sizeBytes; i++) {
      const isSame = isInPage && labels[i] === (page === undefined ? 0 : page[offset + i]);
      if (!isSame) this.set(address + i, labels[i], event);
    }
  }

  /** The next two take whole pages. */
  discard(start: number, end: number): void {
    const removed = this.pages.remove(start, end);
    if (!this.lifeguard.replaced) return;
    for (const [, page] of removed)
      for (const label of page) if (label !== 0) this.lifeguard.replaced(label, 0, undefined);
    this.lifeguard.settled?.();
  }

  move(start: number, end: number, destination: number): void {
    this.pages.move(start, end, destination);
  }
}
