/** A copy of an address space. It shares with an earlier copy the pages that have not changed. */
import type { Arena } from '../../common/arena.js';
import { PAGE_BYTES, READ, type AddressSpace, type Mapping } from '../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';

const FIELDS = ['start', 'end', 'permissions', 'backing', 'origin'] as const;

const touchedPages = (space: AddressSpace): number[] =>
  space.mappings.flatMap(({ start, end }) => space.touchedPages(start, end));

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
    for (const address of touchedPages(space)) {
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
    if (!this.patch()) this.rebuild();
  }

  /** The quick way, which keeps decoded code. It serves while the mappings are the same and only data has changed. */
  private patch(): boolean {
    const { space, mappings, pages, arena } = this;
    const isSame = (mapping: Mapping, index: number): boolean =>
      FIELDS.every((field) => mapping[field] === mappings[index][field]);
    if (space.mappings.length !== mappings.length || !space.mappings.every(isSame)) return false;
    for (const address of touchedPages(space))
      if (!pages.has(address)) space.discard(address, address + PAGE_BYTES);
    for (const [address, bytes] of pages) {
      const frame = space.translate(address, READ);
      if (frame === 0) return false;
      if (space.isMutable(address)) arena.bytes.set(bytes, frame);
      else if (Buffer.compare(bytes, arena.bytes.subarray(frame, frame + PAGE_BYTES)) !== 0) return false;
    }
    return true;
  }

  private rebuild(): void {
    const { space, mappings } = this;
    space.unmap(0, ADDRESS_LIMIT);
    // A page gets a frame only through an access that is permitted.
    for (const mapping of mappings) space.map({ ...mapping, permissions: READ });
    for (const [address, bytes] of this.pages) this.arena.bytes.set(bytes, space.translate(address, READ));
    for (const { start, end, permissions } of mappings) space.protect(start, end, permissions);
  }
}
