/** What all cores of both replicas share, and the time that it takes: the bus, the L2 and DRAM. */
import type { Arena } from '../common/arena.js';
import { WAIT, type CoreClock } from '../common/core-clock.js';
import { BusSlots } from './bus-slots.js';
import { LruCache, type Geometry } from './lru-cache.js';

export interface InterconnectParameters {
  readonly frequencyGHz: number;
  readonly issueWidth: number;
  readonly lineBytes: number;
  readonly l2: Geometry & { readonly hitLatencyCycles: number; readonly missLatencyCycles: number };
  readonly bus: { readonly latencyCycles: number; readonly bandwidthGBps: number };
  readonly memoryBus: { readonly latencyCycles: number; readonly bandwidthGBps: number };
  readonly memory: { readonly latencyCycles: number };
}

/** Carries the messages of recording and replay. Times are in ticks. */
export interface MessageBus {
  /** Broadcasts a message and returns when it arrives. */
  broadcast(now: number): number;
  /** Adds a slot to a coherence exchange and returns when it ends. */
  piggyback(now: number): number;
}

/** Orders races at no cost in simulated time: the baseline of thesis section 6.2. */
export const FREE_MESSAGES: MessageBus = { broadcast: () => 0, piggyback: () => 0 };

export const L2_READS = 0;
export const L2_MISSES = 1;

export class Interconnect implements MessageBus {
  readonly bus: BusSlots;
  readonly memoryBus: BusSlots;
  /** Indexed by L2_READS and L2_MISSES. */
  readonly counts: Float64Array;
  readonly l2: LruCache;
  readonly busTicks: number;
  readonly l2HitTicks: number;
  readonly l2MissTicks: number;
  readonly memoryTicks: number;

  constructor(arena: Arena, parameters: InterconnectParameters) {
    const { frequencyGHz, issueWidth, lineBytes, l2, bus, memoryBus, memory } = parameters;
    const slots = (gigabytesPerSecond: number): BusSlots =>
      new BusSlots(arena, (lineBytes * frequencyGHz * issueWidth) / gigabytesPerSecond);
    this.bus = slots(bus.bandwidthGBps);
    this.memoryBus = slots(memoryBus.bandwidthGBps);
    this.counts = arena.allocate(Float64Array, 2);
    this.l2 = new LruCache(arena, l2, lineBytes);
    this.busTicks = bus.latencyCycles * issueWidth;
    this.l2HitTicks = l2.hitLatencyCycles * issueWidth;
    this.l2MissTicks = l2.missLatencyCycles * issueWidth;
    this.memoryTicks = (memoryBus.latencyCycles + memory.latencyCycles) * issueWidth;
  }

  /** A core wins the bus and its request crosses it. */
  arbitrate(clock: CoreClock): void {
    clock.waitUntil(this.bus.book(clock.now), WAIT.busQueue);
    clock.wait(this.busTicks, WAIT.cache);
  }

  /** The L2, or DRAM behind it, supplies a line that no L1 holds. */
  supply(line: number, clock: CoreClock): void {
    this.counts[L2_READS]++;
    if (this.l2.access(line, false)) return clock.wait(this.l2HitTicks, WAIT.cache);
    this.counts[L2_MISSES]++;
    clock.wait(this.l2MissTicks, WAIT.cache);
    clock.waitUntil(this.memoryBus.book(clock.now), WAIT.memoryQueue);
    if (this.l2.evictedDirty) this.memoryBus.book(clock.now);
    clock.wait(this.memoryTicks, WAIT.memory);
  }

  /** The L2 takes a dirty line off the bus. Nobody waits for that. */
  absorb(line: number, clock: CoreClock): void {
    this.l2.access(line, true);
    if (this.l2.evictedDirty) this.memoryBus.book(clock.now);
  }

  writeBack(line: number, clock: CoreClock): void {
    this.bus.book(clock.now);
    this.absorb(line, clock);
  }

  broadcast(now: number): number {
    return this.bus.book(now) + this.busTicks;
  }

  piggyback(now: number): number {
    return this.bus.book(now) + Math.ceil(this.bus.slotTicks);
  }
}
