/**
 * A bus's bandwidth, as a calendar of slots that each carry one line (thesis section 5.4.4). A
 * request takes the first free slot from its own time on, so cores may book out of time order.
 */

/** Bookings this many slots apart share a cell. That is far more than running cores drift apart. */
const CALENDAR_SLOTS = 8192;

export class BusSlots {
  taken = 0;
  private readonly calendar = new Int32Array(CALENDAR_SLOTS).fill(-1);
  private readonly slotsPerTick: number;

  constructor(readonly slotTicks: number) {
    this.slotsPerTick = 1 / slotTicks;
  }

  /** Books a slot and returns when it begins: `now`, if the current one is free. */
  book(now: number): number {
    let slot = Math.floor(now * this.slotsPerTick);
    while (this.calendar[slot & (CALENDAR_SLOTS - 1)] === (slot | 0)) slot++;
    this.calendar[slot & (CALENDAR_SLOTS - 1)] = slot;
    this.taken++;
    const start = Math.ceil(slot * this.slotTicks);
    return start > now ? start : now;
  }
}
