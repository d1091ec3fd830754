/**
 * The home node's check that epochs do not conflict and pass their data on (DVMC section 4.3). It sees informs
 * and memory's own bytes, never a cache. It has an entry for each line that is cached or has informs waiting.
 */
import { lowestBit } from '../../../common/bits.js';
import { SCRUB_STEPS, stepsBetween, wrapped, type Inform } from './informs.js';

const QUEUE_ENTRIES = 256;

export type EpochReport = (kind: string, message: string, core: number, line: number) => void;

interface Entry {
  readEnd: number;
  writeEnd: number;
  /** Of the line at the end of the latest writable epoch, and the core that had that one. */
  crc: number;
  writer: number;
  /** Sets of cores whose epochs are open. */
  openReaders: number;
  openWriters: number;
  /** Its informs in the queue. */
  waiting: number;
  /** The CRC of memory's bytes when the last cache gave the line up, unless one has asked for it since. */
  memoryCrc: number | undefined;
}

export class MemoryEpochTable {
  private readonly entries = new Map<number, Entry>();
  /** By start time, and then by arrival. */
  private readonly queue: Inform[] = [];

  constructor(private readonly report: EpochReport) {}

  get size(): number {
    return this.entries.size;
  }

  get lines(): number[] {
    return [...this.entries.keys()];
  }

  has(line: number): boolean {
    return this.entries.has(line);
  }

  /** A cache asks for a line. `memoryCrc` is called if the line has no entry. */
  requested(line: number, core: number, now: number, memoryCrc: (line: number) => number): void {
    const entry = this.entries.get(line);
    if (entry !== undefined) {
      entry.memoryCrc = undefined;
      return;
    }
    const time = wrapped(now);
    this.entries.set(line, {
      readEnd: time,
      writeEnd: time,
      crc: memoryCrc(line),
      writer: core,
      openReaders: 0,
      openWriters: 0,
      waiting: 0,
      memoryCrc: undefined,
    });
  }

  /** No cache has the line any more. Its entry goes once its informs have been checked. */
  released(line: number, memoryCrc: number): void {
    const entry = this.entries.get(line);
    if (entry === undefined) return;
    entry.memoryCrc = memoryCrc;
    this.discardIfDone(line, entry);
  }

  /** The kernel has given a line new contents, between two epochs. The queue must be empty. */
  rewritten(line: number, memoryCrc: (line: number) => number): void {
    const entry = this.entries.get(line);
    if (entry !== undefined) entry.crc = memoryCrc(line);
  }

  receive(inform: Inform): void {
    const { queue } = this;
    const entry = this.entries.get(inform.line);
    if (entry === undefined)
      return this.report(
        'epoch-overlap',
        'a cache had an epoch for a line that memory had not given out',
        inform.core,
        inform.line,
      );
    entry.waiting++;
    let low = 0;
    for (let high = queue.length; low < high;) {
      const middle = (low + high) >> 1;
      if (stepsBetween(queue[middle].start, inform.start) >= 0) low = middle + 1;
      else high = middle;
    }
    queue.splice(low, 0, inform);
    if (queue.length > QUEUE_ENTRIES) this.processOldest();
  }

  drain(): void {
    while (this.queue.length > 0) this.processOldest();
  }

  /** Moves old times forward before they wrap round. Every epoch that began before them must have been told. */
  scrub(now: number): void {
    const floor = wrapped(now - 2 * SCRUB_STEPS);
    this.drain();
    for (const entry of this.entries.values()) {
      entry.readEnd = later(entry.readEnd, floor);
      entry.writeEnd = later(entry.writeEnd, floor);
    }
  }

  private processOldest(): void {
    const inform = this.queue.shift();
    const entry = inform && this.entries.get(inform.line);
    if (!inform || !entry) return;
    const { part, core, isWritable, end } = inform;
    if (part !== 'close') this.checkStart(inform, entry);
    const open = isWritable ? 'openWriters' : 'openReaders';
    if (part === 'open') {
      entry[open] |= 1 << core;
    } else {
      if (part === 'close') entry[open] &= ~(1 << core);
      if (isWritable)
        Object.assign(entry, { writeEnd: later(entry.writeEnd, end), crc: inform.endCrc, writer: core });
      else entry.readEnd = later(entry.readEnd, end);
    }
    entry.waiting--;
    this.discardIfDone(inform.line, entry);
  }

  private checkStart({ core, line, isWritable, start, startCrc }: Inform, entry: Entry): void {
    const overlapped = overlappedEpoch(entry, isWritable, start);
    if (overlapped === undefined && startCrc === entry.crc) return;
    const epoch = `a ${isWritable ? 'read-write' : 'read-only'} epoch from logical time ${start}`;
    if (overlapped) this.report('epoch-overlap', `${epoch} overlaps ${overlapped}`, core, line);
    else
      this.report('epoch-data', `${epoch} did not start with the data that the last writer left`, core, line);
  }

  private discardIfDone(line: number, entry: Entry): void {
    if (entry.waiting > 0 || entry.memoryCrc === undefined) return;
    this.entries.delete(line);
    if (entry.memoryCrc !== entry.crc)
      this.report(
        'lost-write-back',
        'memory does not have the data that the last writer left',
        entry.writer,
        line,
      );
  }
}

/** Describes an epoch that conflicts with one that begins at `start`, if there is any. */
function overlappedEpoch(entry: Entry, isWritable: boolean, start: number): string | undefined {
  const rivals = entry.openWriters | (isWritable ? entry.openReaders : 0);
  if (rivals !== 0) return `an open epoch of core ${lowestBit(rivals)}`;
  if (stepsBetween(entry.writeEnd, start) < 0) return `a read-write epoch of core ${entry.writer}`;
  return isWritable && stepsBetween(entry.readEnd, start) < 0 ? 'a read-only epoch' : undefined;
}

const later = (left: number, right: number): number => (stepsBetween(left, right) > 0 ? right : left);
