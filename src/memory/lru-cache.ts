/** The tags of a set-associative cache that nobody snoops: an instruction L1, or the shared L2. */
import type { Arena } from '../common/arena.js';

export interface Geometry {
  readonly sizeBytes: number;
  readonly ways: number;
}

export const DIRTY = 1;

export class LruCache {
  /** Each set's `tag(line)`s, most recently used first, with the dirty bit at the bottom. */
  readonly tags: Int32Array;
  /** Whether the latest miss displaced a dirty line. */
  evictedDirty = false;
  readonly ways: number;
  readonly setMask: number;

  constructor(arena: Arena, { sizeBytes, ways }: Geometry, lineBytes: number) {
    this.tags = arena.allocate(Int32Array, sizeBytes / lineBytes);
    this.ways = ways;
    this.setMask = this.tags.length / ways - 1;
  }

  static tag(line: number): number {
    return line << 1;
  }

  /** The index of the most recently used tag in a line's set. A clean hit there changes nothing. */
  front(line: number): number {
    return (line & this.setMask) * this.ways;
  }

  /** True on a hit. A miss fills the line. */
  access(line: number, dirties: boolean): boolean {
    const { tags } = this;
    const front = this.front(line);
    const wanted = LruCache.tag(line);
    let displaced = tags[front];
    for (let way = 1; way < this.ways && (displaced & ~DIRTY) !== wanted; way++) {
      const next = tags[front + way];
      tags[front + way] = displaced;
      displaced = next;
    }
    const hit = (displaced & ~DIRTY) === wanted;
    tags[front] = (hit ? displaced : wanted) | (dirties ? DIRTY : 0);
    this.evictedDirty = !hit && (displaced & DIRTY) !== 0;
    return hit;
  }
}
