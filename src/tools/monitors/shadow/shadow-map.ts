/**
 * The values of a shadow plane: one 32-bit tag for each byte of the leader's address space. Caches hold no data,
 * so this is where the values are, whichever cache has their line. Untouched memory has the tag 0.
 */
import type { SpaceHooks } from '../../../machine/hooks/hooks.js';
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import { ByPage } from '../common/by-page.js';

const IN_PAGE = PAGE_BYTES - 1;

/** A page whose tags are all alike is just that number, so marking a huge block takes little memory. */
type Page = Int32Array | number;

export class ShadowMap {
  private readonly pages = new ByPage<Page>(0);

  /** It follows `space`: memory that is unmapped or discarded loses its tags, and memory that moves keeps them. */
  constructor(space: SpaceHooks) {
    space.afterChange.add((change) => {
      if (change.kind === 'discard') this.fill(change.start, change.end - change.start, 0);
      if (change.kind !== 'move') return;
      const { start, end, destination } = change;
      for (let at = start; at < end; at += PAGE_BYTES) {
        this.pages.set(destination + at - start, this.pageAt(at));
        this.pages.set(at, 0);
      }
    });
  }

  get(address: number): number {
    const page = this.pageAt(address);
    return typeof page === 'number' ? page : page[address & IN_PAGE];
  }

  /** Copies up to 8 tags out, and returns their bitwise or. */
  read(address: number, count: number, tags: Int32Array): number {
    const offset = address & IN_PAGE;
    const page = this.pageAt(address);
    let any = 0;
    if (offset + count > PAGE_BYTES) for (let i = 0; i < count; i++) any |= tags[i] = this.get(address + i);
    else if (typeof page === 'number') for (let i = 0; i < count; i++) any |= tags[i] = page;
    else for (let i = 0; i < count; i++) any |= tags[i] = page[offset + i];
    return any;
  }

  write(address: number, count: number, tags: Int32Array): void {
    const offset = address & IN_PAGE;
    const page = this.pageAt(address);
    if (typeof page === 'number' || offset + count > PAGE_BYTES)
      for (let i = 0; i < count; i++) this.set(address + i, tags[i]);
    else for (let i = 0; i < count; i++) page[offset + i] = tags[i];
  }

  set(address: number, tag: number): void {
    if (this.pageAt(address) !== tag) this.tagsOfPage(address)[address & IN_PAGE] = tag;
  }

  fill(address: number, count: number, tag: number): void {
    const end = Math.min(address + count, ADDRESS_LIMIT);
    for (let at = address; at < end;) {
      const offset = at & IN_PAGE;
      const length = Math.min(end - at, PAGE_BYTES - offset);
      if (length === PAGE_BYTES) this.pages.set(at, tag);
      else if (this.pageAt(at) !== tag) this.tagsOfPage(at).fill(tag, offset, offset + length);
      at += length;
    }
  }

  /** The tags of the page that holds an address, to read and write in place. */
  tagsOfPage(address: number): Int32Array {
    const page = this.pageAt(address);
    if (typeof page !== 'number') return page;
    const tags = new Int32Array(PAGE_BYTES).fill(page);
    this.pages.set(address, tags);
    return tags;
  }

  /** A wild pointer may be anything. */
  private pageAt(address: number): Page {
    return address < ADDRESS_LIMIT ? this.pages.get(address) : 0;
  }
}
