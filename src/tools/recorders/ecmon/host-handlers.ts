/**
 * Handlers written in TypeScript, which serve unmodified binaries. Each stands for guest code, so it
 * waits in its core's queue until the running block is over, and its core is charged for it.
 * Handlers run in the order that their events arose, whichever cores they are on.
 */
import { WAIT } from '../../../common/core-clock.js';
import type { Machine } from '../../../machine/machine.js';
import { count } from '../../../machine/hooks/tool-spec.js';
import type { CacheEvents } from './cache-events.js';
import { isTracked, type AddressRange, type CacheEvent, type EventType } from './events.js';

export const QUEUE_OPTION = count('how many events a queue holds', 64, 1, 65_536);

export interface HostHandler {
  readonly events: readonly EventType[];
  /** What each call costs its core. */
  readonly cycles: number;
  /** Default: every address. */
  readonly ranges?: readonly AddressRange[];
  /** Asked as each event arises. Default: always. */
  isEnabled?(core: number): boolean;
  handle(event: CacheEvent): void;
  /** Called in place of `handle` for an event that found its core's queue full. */
  overflow?(event: CacheEvent): void;
}

export class HostHandlers {
  delivered = 0;
  overflows = 0;
  chargedCycles = 0;
  private readonly handlers: HostHandler[] = [];
  private readonly queue: [HostHandler, CacheEvent][] = [];
  /** For each core, how many of the queued events are its, and the cycles that it has yet to spend. */
  private readonly depths: Int32Array;
  private readonly owedCycles: Float64Array;
  private readonly lineBytes: number;

  constructor(
    { chip }: Machine,
    events: CacheEvents,
    private readonly queueEvents: number,
  ) {
    this.depths = new Int32Array(chip.cpus.length);
    this.owedCycles = new Float64Array(chip.cpus.length);
    this.lineBytes = chip.config.lineBytes;
    events.listeners.push((event) => this.offer(event));
    for (const { index, leader } of chip.cpus) {
      leader.beforeBlock.push(() => {
        this.deliver();
        leader.clock.wait(this.owedCycles[index] * chip.config.issueWidth, WAIT.recording);
        this.owedCycles[index] = 0;
      });
    }
  }

  add(handler: HostHandler): void {
    this.handlers.push(handler);
  }

  /** Makes a core spend time before its next block. */
  charge(core: number, cycles: number): void {
    this.owedCycles[core] += cycles;
  }

  /** Empties every core's queue. */
  deliver(): void {
    if (this.queue.length === 0) return;
    this.depths.fill(0);
    for (const [handler, event] of this.queue.splice(0)) {
      this.delivered++;
      this.chargedCycles += handler.cycles;
      this.charge(event.core, handler.cycles);
      handler.handle(event);
    }
  }

  private offer(event: CacheEvent): void {
    for (const handler of this.handlers) {
      if (!handler.events.includes(event.type) || handler.isEnabled?.(event.core) === false) continue;
      if (handler.ranges && !isTracked(handler.ranges, event.address, this.lineBytes)) continue;
      if (this.depths[event.core]++ < this.queueEvents) {
        this.queue.push([handler, event]);
      } else {
        this.overflows++;
        this.deliver();
        handler.overflow?.(event);
      }
    }
  }
}
