/**
 * A thread's event-descriptor table and event queue (Figure 2(c)). An event is queued only if its type
 * is enabled and its block is tracked. Events of one timing leave in the order that they came.
 */
import { isTracked, type AddressRange, type CacheEvent, type EventType } from './events.js';

export const MAX_RANGES = 4;

interface Descriptor {
  readonly handler: number;
  enabled: boolean;
  /** The paper's "when" bit. */
  deferred: boolean;
  readonly ranges: AddressRange[];
}

export interface Delivery {
  readonly handler: number;
  readonly event: CacheEvent;
}

export class EventTable {
  private readonly descriptors = new Map<EventType, Descriptor>();
  private queue: (Delivery & { readonly deferred: boolean })[] = [];
  /** `call-handler` has been executed, and the queue has not been empty since. */
  private draining = false;

  constructor(
    private readonly queueEvents: number,
    private readonly lineBytes: number,
  ) {}

  get hasDelivery(): boolean {
    return this.nextIndex >= 0;
  }

  /** `handler`. The event starts disabled, with every address tracked. */
  register(type: EventType, handler: number): void {
    this.end(type);
    this.descriptors.set(type, { handler, enabled: false, deferred: false, ranges: [] });
  }

  /** `start-handler`. False if the event has no handler. */
  start(type: EventType, deferred: boolean): boolean {
    const descriptor = this.descriptors.get(type);
    if (descriptor) Object.assign(descriptor, { enabled: true, deferred });
    return descriptor !== undefined;
  }

  /** `end-handler`. Events of that type that are still queued are dropped. */
  end(type: EventType): void {
    const descriptor = this.descriptors.get(type);
    if (descriptor) descriptor.enabled = false;
    this.queue = this.queue.filter(({ event }) => event.type !== type);
  }

  /** `track-range`. False if the event has no handler, or has all the ranges that it can. */
  track(type: EventType, range: AddressRange): boolean {
    const ranges = this.descriptors.get(type)?.ranges;
    if (!ranges || ranges.length === MAX_RANGES) return false;
    ranges.push(range);
    return true;
  }

  /** `call-handler`. */
  call(): void {
    this.draining = true;
  }

  /** False if the event was wanted, and the queue is full. */
  offer(event: CacheEvent): boolean {
    const descriptor = this.descriptors.get(event.type);
    if (!descriptor?.enabled || !isTracked(descriptor.ranges, event.address, this.lineBytes)) return true;
    const { handler, deferred } = descriptor;
    if (this.queue.length === this.queueEvents) return false;
    this.queue.push({ handler, deferred, event });
    return true;
  }

  /** The oldest event that may be delivered now. Asking when there is none completes a `call-handler`. */
  take(): Delivery | undefined {
    const index = this.nextIndex;
    if (index >= 0) return this.queue.splice(index, 1)[0];
    this.draining = false;
    return undefined;
  }

  private get nextIndex(): number {
    return this.queue.findIndex(({ deferred }) => this.draining || !deferred);
  }
}
