/**
 * A private data cache. It holds tags and states; the data stays in frames. A line is a physical
 * address divided by the line size, and a slot is one way of one set.
 *
 * A hit only writes the core's access count into the slot's read or write stamp. Everything else
 * follows from the stamps: the replacement order, a leader's IC tags, and the silent step from
 * Exclusive to Modified.
 */
import type { Arena } from '../common/arena.js';
import { LineTable } from './line-table.js';
import type { Geometry } from './lru-cache.js';
import { EXCLUSIVE, INVALID, MODIFIED, SHARED, type LineState } from './mesi.js';

export const ABSENT = -1;
/** Physical address 0 is never a frame. */
export const NO_LINE = 0;

/** Where the write stamp is, in bytes after the read stamp. */
export const WRITE_STAMP_BYTES = 8;

export class L1Cache {
  readonly lines: Int32Array;
  readonly table: LineTable;
  /** In element 0, the line that an `lr` reserved. It is lost with the line. */
  readonly reservation: Int32Array;
  /** Each slot's state, in which a Modified line shows as Exclusive. */
  readonly granted: Uint8Array;
  /** Each slot's read stamp, then its write stamp. */
  readonly stamps: Float64Array;
  readonly ways: number;
  readonly setMask: number;
  mayShortcut: ((slot: number, isWrite: boolean) => boolean) | undefined = undefined;
  private readonly stampsOffset: number;

  constructor(arena: Arena, { sizeBytes, ways }: Geometry, lineBytes: number) {
    const slots = sizeBytes / lineBytes;
    this.lines = arena.allocate(Int32Array, slots);
    this.reservation = arena.allocate(Int32Array, 1);
    this.granted = arena.allocate(Uint8Array, slots);
    this.stamps = arena.allocate(Float64Array, 2 * slots);
    this.stampsOffset = this.stamps.byteOffset | 0;
    this.table = new LineTable(arena, lineBytes, slots);
    this.ways = ways;
    this.setMask = slots / ways - 1;
  }

  get reservedLine(): number {
    return this.reservation[0];
  }

  set reservedLine(line: number) {
    this.reservation[0] = line;
  }

  find(line: number): number {
    const first = (line & this.setMask) * this.ways;
    for (let slot = first; slot < first + this.ways; slot++) if (this.lines[slot] === line) return slot;
    return ABSENT;
  }

  /** Whether an access to what `find` returned needs no bus request. */
  permits(slot: number, isWrite: boolean): boolean {
    return slot !== ABSENT && (!isWrite || this.granted[slot] === EXCLUSIVE);
  }

  state(slot: number): LineState {
    return this.stamps[2 * slot + 1] > 0 ? MODIFIED : (this.granted[slot] as LineState);
  }

  /** The core's access count at its latest read or write of the slot. */
  lastUse(slot: number): number {
    const read = this.stamps[2 * slot];
    const written = this.stamps[2 * slot + 1];
    return read > written ? read : written;
  }

  /** The slot to fill: an empty one, or else the least recently used. */
  victim(line: number): number {
    const first = (line & this.setMask) * this.ways;
    let victim = first;
    let oldest = this.lastUse(first);
    for (let slot = first + 1; slot < first + this.ways; slot++) {
      const used = this.lastUse(slot);
      if (used < oldest) {
        victim = slot;
        oldest = used;
      }
    }
    return victim;
  }

  touch(slot: number, isWrite: boolean, count: number): void {
    this.stamps[2 * slot + (isWrite ? 1 : 0)] = count;
  }

  /** Lets later accesses to a virtual line, given by its halves, hit without translation or lookup. */
  remember(slot: number, low: number, high: number, physical: number, pageWritable: boolean): void {
    if (this.mayShortcut?.(slot, false) === false) return;
    const writable = pageWritable && this.permits(slot, true) && this.mayShortcut?.(slot, true) !== false;
    const stamps = this.stampsOffset + 2 * WRITE_STAMP_BYTES * slot;
    this.table.install(low, high, physical, slot, stamps, writable);
  }

  grant(slot: number, line: number, state: typeof SHARED | typeof EXCLUSIVE): void {
    this.lines[slot] = line;
    this.granted[slot] = state;
  }

  /** Gives up the right to write a line, or the line itself. */
  demote(slot: number, state: typeof SHARED | typeof INVALID): void {
    this.table.revoke(slot);
    this.stamps[2 * slot] = state === INVALID ? 0 : this.lastUse(slot);
    this.stamps[2 * slot + 1] = 0;
    this.granted[slot] = state;
    if (state === SHARED) return;
    if (this.reservedLine === this.lines[slot]) this.reservedLine = NO_LINE;
    this.lines[slot] = NO_LINE;
  }
}
