/** The messages in which caches tell memory of their epochs (DVMC section 4.3), and their 16-bit logical times. */
import { HEADER_BYTES } from '../hardware/bus.js';

/** A span in which one cache may read a line, or read and write it. */
export interface Inform {
  /** A long epoch is told in two parts. The one that opens it has no end, and the one that closes it no starting CRC. */
  readonly part: 'whole' | 'open' | 'close';
  readonly core: number;
  readonly line: number;
  readonly isWritable: boolean;
  readonly start: number;
  readonly startCrc: number;
  readonly end: number;
  /** Sent only for a writable epoch. */
  readonly endCrc: number;
}

const FIELD_BYTES = 2;

/** An opening has a time and a CRC. A closing has a time, and a CRC too if the line may have changed. */
export function informBytes({ part, isWritable }: Inform): number {
  const opening = part === 'close' ? 0 : 2;
  const closing = part === 'open' ? 0 : isWritable ? 2 : 1;
  return HEADER_BYTES + FIELD_BYTES * (opening + closing);
}

export const CLOCK_STEPS = 2 ** 16;
/** Tables are scrubbed this often. That keeps any two times that are compared within half the clock of each other. */
export const SCRUB_STEPS = CLOCK_STEPS / 8;

export const wrapped = (time: number): number => time & (CLOCK_STEPS - 1);

/** How many steps `later` is after `earlier`. It is negative if it is before. */
export const stepsBetween = (earlier: number, later: number): number => ((later - earlier) << 16) >> 16;
