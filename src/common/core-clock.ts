/**
 * A core's clock, and the account of where its time went. It counts ticks: issue slots, of which a
 * cycle has as many as the core is wide. Ticks are whole numbers, so sums are exact in any order.
 */
import type { Arena } from './arena.js';

/** Everything that a core spends time on besides executing instructions. */
export const WAIT = {
  /** Queueing for a slot on the shared bus. */
  busQueue: 0,
  /** Crossing the bus, and the L2 or another L1 answering. */
  cache: 1,
  memoryQueue: 2,
  memory: 3,
  iFifoFull: 4,
  iFifoEmpty: 5,
  mFifoFull: 6,
  /** The extra bus slot for piggybacked counts or a rendezvous. */
  recording: 7,
  softStall: 8,
  hardStall: 9,
  rendezvous: 10,
  /** Waiting for the other core of the pair to arrive at a system call or interrupt. */
  syscallWait: 11,
  kernel: 12,
  idle: 13,
  /** Under total store order: a fence, a full store buffer, or a store's miss behind another. */
  storeBuffer: 14,
  /** A monitor's own work, or waiting for a monitor. */
  monitor: 15,
} as const;

export type WaitCause = (typeof WAIT)[keyof typeof WAIT];
export type CycleCause = keyof typeof WAIT | 'execute';

export class CoreClock {
  /** The time, in element 0. The engines add to it directly as they execute instructions. */
  readonly cell: Float64Array;
  /** Ticks by cause. */
  readonly waited: Float64Array;

  constructor(arena: Arena) {
    this.cell = arena.allocate(Float64Array, 1);
    this.waited = arena.allocate(Float64Array, Object.keys(WAIT).length);
  }

  get now(): number {
    return this.cell[0];
  }

  wait(ticks: number, cause: WaitCause): void {
    this.cell[0] += ticks;
    this.waited[cause] += ticks;
  }

  waitUntil(time: number, cause: WaitCause): void {
    if (time > this.cell[0]) this.wait(time - this.cell[0], cause);
  }

  /** Ticks by cause. They add up to `now`. */
  account(): Record<CycleCause, number> {
    const waits = Object.entries(WAIT).map(([name, cause]) => [name, this.waited[cause]]);
    const execute = this.waited.reduce((rest, ticks) => rest - ticks, this.now);
    return { execute, ...Object.fromEntries(waits) } as Record<CycleCause, number>;
  }
}
