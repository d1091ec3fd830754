/**
 * Every leader's read and write bloom filter (thesis section 4.3.1): the lines that it has evicted
 * since the last rendezvous. A filter may claim a line that it never saw, but never forgets one.
 *
 * All filters are searched with the same address at once, so they are stored side by side: word i
 * holds bit i of the 16 read filters, then of the 16 write filters.
 */
import type { Arena } from '../common/arena.js';
import { scramble } from '../common/random.js';

export interface BloomParameters {
  /** Of each filter; a power of two. */
  readonly bits: number;
  readonly hashes: number;
}

export const WRITE_SHIFT = 16;
const ALL_CORES = (1 << WRITE_SHIFT) - 1;

/** The cores whose read filter hit, in what `search` returned. */
export const readHits = (hits: number): number => hits & ALL_CORES;
export const writeHits = (hits: number): number => hits >>> WRITE_SHIFT;

export class BloomFilters {
  /** Lines that a filter takes before about half its bits are set and it counts as full. */
  readonly capacity: number;
  readonly words: Int32Array;
  /** How many lines each filter has taken, in the order of a word's bits. */
  readonly insertions: Int32Array;
  readonly hashes: number;
  private readonly mask: number;

  constructor(arena: Arena, { bits, hashes }: BloomParameters) {
    this.words = arena.allocate(Int32Array, bits);
    this.insertions = arena.allocate(Int32Array, 2 * WRITE_SHIFT);
    this.mask = bits - 1;
    this.hashes = hashes;
    this.capacity = Math.ceil((bits * Math.LN2) / hashes);
  }

  insert(core: number, line: number, written: boolean): void {
    const filter = written ? core + WRITE_SHIFT : core;
    const hash = scramble(line);
    const step = stepOf(hash);
    for (let i = 0, bit = hash; i < this.hashes; i++, bit = (bit + step) | 0) {
      this.words[bit & this.mask] |= 1 << filter;
    }
    this.insertions[filter]++;
  }

  /** The filters, other than `core`'s own, that may hold the line. */
  search(core: number, line: number): number {
    const hash = scramble(line);
    const step = stepOf(hash);
    let hits = ~((1 << core) | (1 << (core + WRITE_SHIFT)));
    for (let i = 0, bit = hash; i < this.hashes && hits !== 0; i++, bit = (bit + step) | 0) {
      hits &= this.words[bit & this.mask];
    }
    return hits;
  }

  /** How many lines a filter has taken. */
  size(core: number, written: boolean): number {
    return this.insertions[written ? core + WRITE_SHIFT : core];
  }

  isFull(core: number): boolean {
    return this.size(core, false) >= this.capacity || this.size(core, true) >= this.capacity;
  }

  clear(): void {
    if (this.insertions.every((count) => count === 0)) return;
    this.words.fill(0);
    this.insertions.fill(0);
  }
}

/** Double hashing: an odd step visits distinct bits. */
const stepOf = (hash: number): number => (hash >>> 16) | (hash << 16) | 1;
