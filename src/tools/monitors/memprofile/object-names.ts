/** Names the variable or the mapping at each of many addresses. Looking a symbol up is slow, so neighbours share one answer. */
import { basename } from 'node:path';
import type { Places } from '../../../machine/report/places.js';
import { PAGE_BYTES, pageFloor } from '../../../memory/address-space.js';
import { sourceNameOf } from '../guest/data-names.js';

/** What is at an address, and up to where the same answer holds. */
interface Extent {
  readonly name: string;
  /** Where a variable starts. A mapping has none. */
  readonly origin?: number;
  readonly start: number;
  readonly end: number;
}

export class ObjectNames {
  private last: Extent = { name: '', start: 0, end: 0 };

  constructor(private readonly places: Places) {}

  at(address: number): Extent {
    if (address < this.last.start || address >= this.last.end) this.last = this.lookUp(address);
    return this.last;
  }

  private lookUp(address: number): Extent {
    const { mapping, symbol, table, linkAddress = 0 } = this.places.locate('leader', address) ?? {};
    const base = address - linkAddress;
    if (symbol?.sizeBytes) {
      const origin = base + symbol.address;
      return { name: sourceNameOf(symbol), origin, start: address, end: origin + symbol.sizeBytes };
    }
    const next = table?.symbols.find((each) => each.address > linkAddress)?.address ?? Infinity;
    const name = mapping === undefined ? '[unmapped]' : basename(mapping) || '[anonymous]';
    return { name, start: address, end: Math.min(base + next, pageFloor(address) + PAGE_BYTES) };
  }
}
