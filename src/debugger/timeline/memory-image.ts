/** A copy of an address space. It shares with an earlier copy the pages that have not changed. */
import type { Arena } from '../../common/arena.js';
import { PAGE_BYTES, READ, type AddressSpace, type Mapping } from '../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';

export class MemoryImage {
  /** By address, those that have a frame. */
  readonly pages = new Map<number, Uint8Array>();
  private readonly mappings: readonly Mapping[];

  constructor(
    private readonly arena: Arena,
    private readonly space: AddressSpace,
    earlier?: MemoryImage,
  ) {
    this.mappings = [...space.mappings];
    for (const address of space.touchedPages(0, ADDRESS_LIMIT)) {
      const [frame, old] = [space.translate(address, READ), earlier?.pages.get(address)];
      const now = frame ? arena.bytes.subarray(frame, frame + PAGE_BYTES) : space.peek(address, PAGE_BYTES);
      if (now) this.pages.set(address, old && Buffer.compare(old, now) === 0 ? old : now.slice());
    }
  }

  /** All that it keeps alive: its pages, and the first contents of its mappings. */
  get held(): Uint8Array[] {
    const contents = this.mappings.flatMap(({ backing }) => this.space.bytesOf(backing) ?? []);
    return [...this.pages.values(), ...contents];
  }

  restore(): void {
    const { space, mappings } = this;
    space.unmap(0, ADDRESS_LIMIT);
    // A page gets a frame only through an access that is permitted.
    for (const mapping of mappings) space.map({ ...mapping, permissions: READ });
    for (const [address, bytes] of this.pages) this.arena.bytes.set(bytes, space.translate(address, READ));
    for (const { start, end, permissions } of mappings) space.protect(start, end, permissions);
  }
}
