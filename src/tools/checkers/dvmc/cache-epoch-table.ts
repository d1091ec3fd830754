/**
 * One L1's table of epochs (DVMC section 4.3). An epoch begins and ends when this cache really changes a line's
 * state, by this cache's clock, with the CRC of this cache's bytes. Each check returns what is wrong, or undefined.
 */
import { NO_LINE } from '../../../memory/l1-cache.js';
import { crc16 } from '../hardware/crc16.js';
import type { DataCache } from '../hardware/data-cache.js';
import { stepsBetween, wrapped, type Inform } from './informs.js';

const WRITABLE = 1;
const DATA_READY = 2;
/** Memory has been told that it is open. */
const OPEN = 4;

export class CacheEpochTable {
  /** By slot. */
  private readonly lines: Int32Array;
  private readonly flags: Uint8Array;
  private readonly starts: Uint16Array;
  private readonly crcs: Uint16Array;
  /** The line whose bytes have come, and whose epoch has yet to begin. */
  private arrived = NO_LINE;

  constructor(
    private readonly core: number,
    private readonly cache: DataCache,
    private readonly send: (inform: Inform) => void,
  ) {
    const slots = cache.tags.lines.length;
    this.lines = new Int32Array(slots);
    this.flags = new Uint8Array(slots);
    this.starts = new Uint16Array(slots);
    this.crcs = new Uint16Array(slots);
  }

  /** The line whose epoch a slot is in, or NO_LINE. */
  lineIn(slot: number): number {
    return this.lines[slot];
  }

  receive(line: number): string | undefined {
    const slot = this.cache.tags.find(line);
    if (this.lines[slot] === line) return 'data arrived in the middle of an epoch';
    this.arrived = line;
    return undefined;
  }

  /** `isFill` says that the cache has not had the line's bytes until now. */
  begin(line: number, slot: number, isWritable: boolean, isFill: boolean): void {
    this.lines[slot] = line;
    this.flags[slot] = (isWritable ? WRITABLE : 0) | (!isFill || this.arrived === line ? DATA_READY : 0);
    this.starts[slot] = this.cache.time;
    this.crcs[slot] = crc16(this.cache.dataOf(slot));
    if (isFill) this.arrived = NO_LINE;
  }

  end(slot: number): void {
    if (this.lines[slot] === NO_LINE) return;
    this.inform(slot, this.flags[slot] & OPEN ? 'close' : 'whole');
    this.lines[slot] = NO_LINE;
  }

  access(line: number, slot: number, isWrite: boolean): string | undefined {
    const flags = this.flags[slot];
    if (this.lines[slot] !== line) return 'an access fell in no epoch';
    if (!(flags & DATA_READY)) return 'an access came before the data of its epoch';
    return isWrite && !(flags & WRITABLE) ? 'a store fell in a read-only epoch' : undefined;
  }

  /** Tells memory of the epochs that have lasted at least this many steps, unless it knows. */
  open(minimumSteps: number): void {
    for (let slot = 0; slot < this.lines.length; slot++) {
      if (this.lines[slot] === NO_LINE || this.flags[slot] & OPEN) continue;
      if (stepsBetween(this.starts[slot], this.cache.time) < minimumSteps) continue;
      this.flags[slot] |= OPEN;
      this.inform(slot, 'open');
    }
  }

  /** Ends the epochs of a range of lines. Returns a function that begins them again. */
  suspend(firstLine: number, endLine: number): () => void {
    const ended: Parameters<CacheEpochTable['begin']>[] = [];
    for (let slot = 0; slot < this.lines.length; slot++) {
      const line = this.lines[slot];
      if (line === NO_LINE || line < firstLine || line >= endLine) continue;
      ended.push([line, slot, (this.flags[slot] & WRITABLE) !== 0, false]);
      this.end(slot);
    }
    return () => ended.forEach((epoch) => this.begin(...epoch));
  }

  private inform(slot: number, part: Inform['part']): void {
    const isWritable = (this.flags[slot] & WRITABLE) !== 0;
    const end = wrapped(this.cache.time);
    this.send({
      part,
      core: this.core,
      line: this.lines[slot],
      isWritable,
      // An open epoch's start may have wrapped round, so its closing is put in order by its end.
      start: part === 'close' ? end : this.starts[slot],
      startCrc: this.crcs[slot],
      end,
      endCrc: isWritable && part !== 'open' ? crc16(this.cache.dataOf(slot)) : 0,
    });
  }
}
