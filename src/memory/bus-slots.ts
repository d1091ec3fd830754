/**
 * A bus's bandwidth, as a calendar of slots that each carry one line (thesis section 5.4.4). A
 * request takes the first free slot from its own time on, so cores may book out of time order.
 */

import type { Arena } from '../common/arena.js';

/** Bookings this many slots apart share a cell. That is far more than running cores drift apart. */
const CALENDAR_SLOTS = 4096;

export class BusSlots {
  /** In element 0, how many slots have been booked. */
  readonly bookings: Float64Array;
  /** Each cell holds the low half of the number of the slot that was last booked there. */
  readonly calendar: Int32Array;
  readonly slotsPerTick: number;

  constructor(
    arena: Arena,
    readonly slotTicks: number,
  ) {
    this.bookings = arena.allocate(Float64Array, 1);
    this.calendar = arena.allocate(Int32Array, CALENDAR_SLOTS).fill(-1);
    this.slotsPerTick = 1 / slotTicks;
  }

  get taken(): number {
    return this.bookings[0];
  }

  /** Books a slot and returns when it begins: `now`, if the current one is free. */
  book(now: number): number {
    let slot = Math.floor(now * this.slotsPerTick);
    while (this.calendar[slot & (CALENDAR_SLOTS - 1)] === (slot | 0)) slot++;
    this.calendar[slot & (CALENDAR_SLOTS - 1)] = slot;
    this.bookings[0]++;
    const start = Math.ceil(slot * this.slotTicks);
    return start > now ? start : now;
  }
}
