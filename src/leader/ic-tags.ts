/**
 * The IC cache tags (thesis section 4.2.1): for each line in a leader's L1, the IC of its latest
 * access there. The L1 already stamps its slots with that count to choose victims, so the tags are
 * those stamps. A read after a write moves the tag forward, which makes a dependency loose but safe.
 */
import type { L1Cache } from '../memory/l1-cache.js';

export class IcTags {
  constructor(private readonly cache: L1Cache) {}

  of(slot: number): number {
    return this.cache.lastUse(slot);
  }
}
