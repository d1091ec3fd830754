/**
 * One thread's monitor: its log, its registers' metadata and its clock. By itself it handles events in
 * program order, each once the sources of its arcs are done. `done` is the progress that it publishes.
 */
import { Event, type Arc, type EventKind } from './event.js';
import type { Lifeguard, Registers } from './lifeguard.js';
import type { Metadata } from './metadata.js';

/** The longest cache line, and so the largest access. */
export const MAX_EVENT_BYTES = 256;
const FIRST_RING_ENTRIES = 16;

export class Monitor {
  /** How many events it has been given, and how many it has handled. */
  logged = 0;
  done = 0;
  /** In cycles. */
  clock = 0;
  /** A cycle's region reaches to this event, so the log must take it, however full it is. */
  wanted = 0;
  readonly registers: Registers;
  /** The writes that have yet to commit, oldest first. */
  readonly buffered: Event[] = [];
  private ring: (Event | undefined)[] = [undefined];
  private readonly bytes = new Float64Array(MAX_EVENT_BYTES);

  constructor(
    readonly thread: number,
    private readonly lifeguard: Lifeguard,
    private readonly metadata: Metadata,
    private readonly cyclesPerEvent: number,
    private readonly logEntries: number,
  ) {
    this.registers = lifeguard.newRegisters(true);
  }

  /** Undefined if it is not logged yet, or was handled long ago. */
  event(number: number): Event | undefined {
    const event = this.ring[number & (this.ring.length - 1)];
    return event?.number === number ? event : undefined;
  }

  /** Producers that can wait ask this first. The kernel cannot, and the log grows for it. */
  hasRoom(events: number): boolean {
    return this.logged + events - this.done <= this.logEntries || this.logged < this.wanted;
  }

  /** The cycle from which it has had that room. */
  roomSince(events: number): number {
    const freed = this.logged + events - this.logEntries;
    return freed <= this.done ? (this.event(freed)?.doneAt ?? 0) : 0;
  }

  append(kind: EventKind, cycle: number): Event {
    const number = ++this.logged;
    const { length } = this.ring;
    if (number - this.done > length || (number > length && length < this.logEntries)) this.grow();
    const event = (this.ring[number & (this.ring.length - 1)] ??= new Event(
      this,
      this.lifeguard.newDetail(),
    ));
    event.reset(number, kind, cycle);
    return event;
  }

  /** Handles all that it can. Returns the arc that stops it, or undefined if it must wait for its thread. */
  run(): Arc | undefined {
    const { ring } = this;
    while (this.done < this.logged) {
      const event = ring[(this.done + 1) & (ring.length - 1)];
      if (event === undefined || event.pending) break;
      let start = Math.max(this.clock, event.readyAt);
      if (event.arcs !== undefined) {
        for (const arc of event.arcs) {
          if (arc.source.done < arc.number) return arc;
          start = Math.max(start, arc.source.event(arc.number)?.doneAt ?? 0);
        }
      }
      this.handle(event);
      this.lifeguard.settled?.();
      event.doneAt = this.clock = start + this.cyclesPerEvent;
      this.done++;
    }
    return undefined;
  }

  /** Runs an event's handler on the shared state. */
  handle(event: Event): void {
    const { lifeguard, registers, bytes, metadata } = this;
    if (event.reads) metadata.load(event, bytes);
    lifeguard.propagate(event, registers, bytes);
    if (event.writes) metadata.store(event, bytes);
    if (event.sizeBytes > 0) lifeguard.accessed?.(event);
  }

  /** Its thread has ended, and it has caught up. */
  dismiss(): void {
    this.registers.clearAll();
    this.lifeguard.settled?.();
    this.ring = [undefined];
  }

  private grow(): void {
    const ring = new Array<Event | undefined>(Math.max(2 * this.ring.length, FIRST_RING_ENTRIES)).fill(
      undefined,
    );
    for (const event of this.ring) if (event) ring[event.number & (ring.length - 1)] = event;
    this.ring = ring;
  }
}
