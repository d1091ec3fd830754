/** One core's log for an epoch. It is all that the analysis sees. */
import type { Access } from '../graph/access-stream.js';

/** Where an entry's fields are. The hardware's 10 bytes hold the first six; the rest are for showing a violation. */
export const FIELD = {
  order: 0,
  type: 1,
  line: 2,
  storeCount: 3,
  fenceCount: 4,
  fenceMask: 5,
  pc: 6,
  address: 7,
  cycle: 8,
} as const;
export const ENTRY_FIELDS = Object.keys(FIELD).length;

/** Besides LOAD and STORE, the type of a load that took its value from the store buffer. */
export const FORWARDED_LOAD = 4;

export const MAX_STORE_COUNT = 0xffff;

const INITIAL_ENTRIES = 64;
/** Once an insertion sort has made this many moves for each entry, the library's sort takes over. */
const MOVES_PER_ENTRY = 64;

export class AccessLog {
  /** Entries in the order that they were logged, one after another. */
  fields: Float64Array = new Float64Array(INITIAL_ENTRIES * ENTRY_FIELDS);
  entries = 0;

  static of(fields: readonly number[]): AccessLog {
    const log = new AccessLog();
    log.fields = Float64Array.from(fields);
    log.entries = fields.length / ENTRY_FIELDS;
    return log;
  }

  append(access: Access, type: number, line: number, storeCount: number): void {
    const at = this.entries++ * ENTRY_FIELDS;
    if (at === this.fields.length) {
      const larger = new Float64Array(2 * at + ENTRY_FIELDS);
      larger.set(this.fields);
      this.fields = larger;
    }
    const { fields } = this;
    fields[at + FIELD.order] = access.order;
    fields[at + FIELD.type] = type;
    fields[at + FIELD.line] = line;
    fields[at + FIELD.storeCount] = storeCount;
    fields[at + FIELD.fenceCount] = access.fences.count;
    fields[at + FIELD.fenceMask] = access.fences.mask;
    fields[at + FIELD.pc] = access.pc;
    fields[at + FIELD.address] = access.address;
    fields[at + FIELD.cycle] = access.cycle;
  }

  /** Where each entry starts, in program order. The entries of one access keep their order. */
  inProgramOrder(): Int32Array {
    const { fields, entries } = this;
    const starts = new Int32Array(entries);
    // Only a buffered store is out of place, and not by far, which suits an insertion sort.
    let budget = MOVES_PER_ENTRY * entries;
    for (let entry = 0; entry < entries; entry++) {
      const at = entry * ENTRY_FIELDS;
      let place = entry;
      for (; place > 0 && budget > 0 && fields[starts[place - 1]] > fields[at]; place--, budget--)
        starts[place] = starts[place - 1];
      starts[place] = at;
    }
    return budget > 0 ? starts : starts.sort((a, b) => fields[a] - fields[b] || a - b);
  }
}
