/** The cache events that ECMon exposes to software (section 2 and Table 2 of its paper). */

/** An event's code, as guests give it, is its place in this list. */
export const EVENT_TYPES = [
  'dataReceived',
  'dataSent',
  'invalidationReceived',
  'invalidationSent',
  'readMiss',
  'writeMiss',
  'writeBack',
] as const;
export type EventType = (typeof EVENT_TYPES)[number];

/** One core's access conflicts with another's later one. Counts are of a core's accesses, or in a recording of its steps. */
export interface Dependence {
  readonly sourceCore: number;
  readonly sourceCount: number;
  readonly core: number;
  readonly count: number;
}

export interface CacheEvent {
  readonly type: EventType;
  /** The core that it happens to. */
  readonly core: number;
  /** The block's virtual address. */
  readonly address: number;
  /** The other core, or -1. For `invalidationSent`, the number of sharers. */
  readonly other: number;
  /** Captured as the request is snooped, so that nobody has to wait for a handler. */
  readonly dependence?: Dependence;
}

/** From `start` up to, not including, `end`. */
export interface AddressRange {
  readonly start: number;
  readonly end: number;
}

/** Whether some range has a byte of the block. With no ranges, every block is tracked. */
export function isTracked(ranges: readonly AddressRange[], address: number, lineBytes: number): boolean {
  return ranges.length === 0 || ranges.some(({ start, end }) => address < end && address + lineBytes > start);
}
