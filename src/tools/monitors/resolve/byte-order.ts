/**
 * Step 2 of section 4.2: replaces the arcs between blocks by arcs between bytes. The paper infers their
 * direction from program order, which a load that passes a store to its own block defeats. Here the
 * blocks' version numbers give it.
 */
import type { BlockRecords } from './block-records.js';
import type { Event } from './event.js';
import type { Regions } from './regions.js';

/** `to` had to wait for `from`, an event of another thread. */
export interface Dependence {
  readonly from: Event;
  readonly to: Event;
}

interface Touch {
  readonly event: Event;
  /** The write that makes version v has rank 2v, and the reads of that version 2v + 1. */
  readonly rank: number;
}

export class ByteOrder {
  /** For each load, by byte, the store in the regions that it read from. */
  readonly producers = new Map<Event, (Event | undefined)[]>();
  /** By address. */
  readonly lastWriters = new Map<number, Event>();
  /** The regions' accesses, so that those which start in one block are in memory order. */
  readonly accesses: Event[];
  private readonly awaited = new Map<Event, Set<Event>>();

  constructor(
    private readonly regions: Regions,
    private readonly records: BlockRecords,
  ) {
    const accesses = [...regions.values()].flat().filter(({ sizeBytes }) => sizeBytes > 0);
    const touches = new Map<number, Touch[]>();
    for (const event of accesses) {
      if (event.reads) this.producers.set(event, []);
      for (let byte = 0; byte < event.sizeBytes; byte++) {
        const list = touches.get(event.address + byte) ?? [];
        if (list.push({ event, rank: this.rankOf(event, byte) }) === 1)
          touches.set(event.address + byte, list);
      }
    }
    for (const [address, list] of touches) this.orderByte(address, list);
    this.accesses = accesses.sort((a, b) => this.rankOf(a, 0) - this.rankOf(b, 0));
  }

  /** An order of all the events that obeys program order and these arcs, or else the cycle that forbids one. */
  serialise(): { order: Event[] } | { cycle: Dependence[] } {
    const order = new Set<Event>();
    const cursors = [...this.regions.values()].map((events) => ({ events, next: 0 }));
    const blocker = (event: Event): Event | undefined =>
      [...(this.awaited.get(event) ?? [])].find((from) => !order.has(from));
    for (let before = -1; order.size > before;) {
      before = order.size;
      for (const cursor of cursors)
        while (cursor.next < cursor.events.length && !blocker(cursor.events[cursor.next]))
          order.add(cursor.events[cursor.next++]);
    }
    const heads = cursors.flatMap(({ events, next }) => events.at(next) ?? []);
    const chain: Dependence[] = [];
    for (let to = heads.at(0); to;) {
      const seen = chain.findIndex((link) => link.to === to);
      if (seen >= 0) return { cycle: chain.slice(seen) };
      const from = blocker(to);
      if (from) chain.push({ from, to });
      to = heads.find(({ monitor }) => monitor === from?.monitor);
    }
    return { order: [...order] };
  }

  private rankOf(event: Event, byte: number): number {
    if (event.writes) return 2 * this.records.versionAt(event, event.address + byte);
    return 2 * (event.forwardedVersions?.[byte] || this.records.versionAt(event, event.address + byte)) + 1;
  }

  private orderByte(address: number, touches: Touch[]): void {
    let writer: Event | undefined;
    let readers: Event[] = [];
    for (const { event } of touches.sort((a, b) => a.rank - b.rank)) {
      const producers = this.producers.get(event);
      if (producers) producers[address - event.address] = writer;
      if (writer) this.link(writer, event);
      if (event.writes) {
        for (const reader of readers) this.link(reader, event);
        [writer, readers] = [event, []];
      } else {
        readers.push(event);
      }
    }
    if (writer) this.lastWriters.set(address, writer);
  }

  private link(from: Event, to: Event): void {
    if (from.monitor !== to.monitor)
      this.awaited.set(to, (this.awaited.get(to) ?? new Set<Event>()).add(from));
  }
}
