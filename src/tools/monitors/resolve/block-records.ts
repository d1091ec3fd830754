/**
 * Turns accesses into arcs between threads, at the grain of cache blocks (section 2). A block's record holds
 * the stamps that coherence replies would carry, and outlives evictions. Two accesses to a block, one
 * of them a write, are always joined by a path of arcs and program order, from the one performed first.
 */
import { log2 } from '../../../common/bits.js';
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { Pages } from '../common/pages.js';
import type { Event } from './event.js';
import type { Monitor } from './monitor.js';

interface Stamp {
  readonly source: Monitor;
  number: number;
  readonly next: Stamp | undefined;
}

class BlockRecord {
  version = 0;
  writer: Monitor | undefined = undefined;
  /** The writer's latest event that had touched the block when it wrote. */
  writerStamp = 0;
  /** The threads that have read since. */
  readers: Stamp | undefined = undefined;
}

export class BlockRecords {
  arcs = 0;
  private readonly shift: number;
  private readonly pages: Pages<(BlockRecord | undefined)[]>;

  constructor(readonly blockBytes: number) {
    this.shift = log2(blockBytes);
    this.pages = new Pages(() => new Array<BlockRecord | undefined>(PAGE_BYTES / blockBytes).fill(undefined));
  }

  read(event: Event): void {
    event.firstVersion = event.lastVersion = this.readBlock(event, event.address);
    if (this.straddles(event)) event.lastVersion = this.readBlock(event, event.address + event.sizeBytes - 1);
  }

  /** A store commits. */
  write(event: Event): void {
    event.firstVersion = event.lastVersion = this.writeBlock(event, event.address);
    if (this.straddles(event))
      event.lastVersion = this.writeBlock(event, event.address + event.sizeBytes - 1);
    if (event.served === undefined) return;
    for (const { load, bytes } of event.served) {
      const versions = (load.forwardedVersions ??= new Array<number>(load.sizeBytes).fill(0));
      for (let i = 0; i < load.sizeBytes; i++)
        if (bytes & (1 << i)) versions[i] = this.versionAt(event, load.address + i);
    }
  }

  /** The version of the block that holds one of an access's bytes. */
  versionAt(event: Event, address: number): number {
    return this.blockOf(address) === this.blockOf(event.address) ? event.firstVersion : event.lastVersion;
  }

  blockOf(address: number): number {
    return address - (address & (this.blockBytes - 1));
  }

  /** Makes a store that is still buffered count as an access for `eachTouched`. */
  expect({ address }: Event): void {
    this.recordAt(address);
  }

  /** Calls `visit` with the part of a range in each block that has ever been accessed. No other has metadata. */
  eachTouched(start: number, end: number, visit: (address: number, sizeBytes: number) => void): void {
    for (const [page, records] of this.pages.within(start, end)) {
      const limit = Math.min(end, page + PAGE_BYTES);
      for (let at = Math.max(start, page), next; at < limit; at = next) {
        next = Math.min(limit, this.blockOf(at) + this.blockBytes);
        if (records[(at - page) >> this.shift]) visit(at, next - at);
      }
    }
  }

  /** The next two are for when every event has been handled. */
  discard(start: number, end: number): void {
    this.pages.remove(start, end);
  }

  move(start: number, end: number, destination: number): void {
    this.pages.move(start, end, destination);
  }

  private straddles({ address, sizeBytes }: Event): boolean {
    return (address & (this.blockBytes - 1)) + sizeBytes > this.blockBytes;
  }

  private recordAt(address: number): BlockRecord {
    return (this.pages.obtain(address)[(address & (PAGE_BYTES - 1)) >> this.shift] ??= new BlockRecord());
  }

  private readBlock(event: Event, address: number): number {
    const record = this.recordAt(address);
    const { monitor, number } = event;
    let own = record.readers;
    while (own !== undefined && own.source !== monitor) own = own.next;
    if (own !== undefined) {
      own.number = Math.max(own.number, number);
    } else {
      this.link(record.writer, record.writerStamp, event);
      record.readers = { source: monitor, number, next: record.readers };
    }
    return record.version;
  }

  private writeBlock(event: Event, address: number): number {
    const record = this.recordAt(address);
    const { monitor } = event;
    // Younger loads may have passed this store, or been served by it. Whoever comes next must wait for them too.
    let stamp = Math.max(
      event.served?.at(-1)?.load.number ?? event.number,
      record.writer === monitor ? record.writerStamp : 0,
    );
    this.link(record.writer, record.writerStamp, event);
    for (let reader = record.readers; reader !== undefined; reader = reader.next) {
      if (reader.source === monitor) stamp = Math.max(stamp, reader.number);
      else this.link(reader.source, reader.number, event);
    }
    record.writer = monitor;
    record.writerStamp = stamp;
    record.readers = undefined;
    return ++record.version;
  }

  private link(source: Monitor | undefined, number: number, event: Event): void {
    if (source === undefined || source === event.monitor) return;
    (event.arcs ??= []).push({ source, number });
    this.arcs++;
  }
}
