/**
 * The previously-modified bit of each L1 line (thesis section 4.2.1). A writer keeps its line as
 * Shared once another core has read it; the bit lets it answer later readers too.
 */
import type { Arena } from '../common/arena.js';
import type { L1Cache } from '../memory/l1-cache.js';
import { MODIFIED } from '../memory/mesi.js';

export class PreviouslyModifiedBits {
  readonly bits: Uint8Array;

  constructor(
    arena: Arena,
    private readonly cache: L1Cache,
  ) {
    this.bits = arena.allocate(Uint8Array, cache.lines.length);
  }

  /** Whether this core has written the line since it was filled. */
  wasWritten(slot: number): boolean {
    return this.bits[slot] === 1 || this.cache.state(slot) === MODIFIED;
  }

  /** Called as the line becomes Shared. */
  latch(slot: number): void {
    if (this.wasWritten(slot)) this.bits[slot] = 1;
  }

  clear(slot: number): void {
    this.bits[slot] = 0;
  }
}
