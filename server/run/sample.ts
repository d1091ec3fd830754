/** An even sample of a stream of unknown length: every item at first, then every second, every fourth, and so on. */
import type { Batch } from '../protocol/events.js';

export class Sample<Item> {
  private items: Item[] = [];
  private seen = 0;
  /** One less than a power of two. */
  private strideMask = 0;

  /** `capacity` is even. */
  constructor(private readonly capacity: number) {}

  /** Counts one more item. Only if this is true need the caller build it and `add` it. */
  wants(): boolean {
    return (this.seen++ & this.strideMask) === 0;
  }

  add(item: Item): void {
    if (this.items.push(item) <= this.capacity) return;
    this.items = this.items.filter((_, index) => index % 2 === 0);
    this.strideMask = 2 * this.strideMask + 1;
  }

  /** What there is since the last call, if anything. */
  take(): Batch<Item> | undefined {
    const { items, seen } = this;
    this.items = [];
    this.seen = this.strideMask = 0;
    return seen > 0 ? { items, omitted: seen - items.length } : undefined;
  }
}
