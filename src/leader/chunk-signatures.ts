/**
 * CoreRacer's signatures (Pokam et al., MICRO 2011): for each leader, Bloom filters of the lines that it has
 * read and written in its current chunk. They are stored by bit, one word holding that bit for every core,
 * so a bus request searches all of them at once. Generated code uses the same arrays.
 */
import type { Arena } from '../common/arena.js';
import { Random } from '../common/random.js';

export const SIGNATURE_HASHES = 4;
export const MAX_SIGNATURE_BITS = 2 ** 16;
/** A line's number is hashed in this many slices of this many bits. */
export const LINE_SLICES = 3;
export const SLICE_BITS = 9;

export class ChunkSignatures {
  readonly read: Uint16Array;
  readonly written: Uint16Array;
  /** The XOR hashes: a line's are the XOR of one row for each of its slices. */
  readonly rows: Uint16Array;
  /** Each core's IC when its chunk began. A slot with a later stamp has been used in the chunk. */
  readonly starts: Float64Array;

  constructor(arena: Arena, cores: number, readBits: number, writeBits: number) {
    this.read = arena.allocate(Uint16Array, readBits);
    this.written = arena.allocate(Uint16Array, writeBits);
    this.rows = arena.allocate(Uint16Array, (LINE_SLICES << SLICE_BITS) * SIGNATURE_HASHES);
    this.starts = arena.allocate(Float64Array, cores);
    // Each bit of a line has a random mask for each hash, and a row is the XOR of the masks of its bits.
    const random = new Random(0, 'signature hashes');
    for (let slice = 0; slice < LINE_SLICES; slice++) {
      const at = (value: number): number => ((slice << SLICE_BITS) + value) * SIGNATURE_HASHES;
      for (let value = 1; value < 1 << SLICE_BITS; value++) {
        const low = value & -value;
        for (let hash = 0; hash < SIGNATURE_HASHES; hash++) {
          this.rows[at(value) + hash] =
            low === value ? random.next() : this.rows[at(low) + hash] ^ this.rows[at(value - low) + hash];
        }
      }
    }
  }

  insert(core: number, line: number, isWrite: boolean): void {
    const words = isWrite ? this.written : this.read;
    for (let hash = 0; hash < SIGNATURE_HASHES; hash++)
      words[this.hash(line, hash) & (words.length - 1)] |= 1 << core;
  }

  /** The set of cores whose chunks an access to the line may conflict with. */
  conflicts(line: number, isWrite: boolean): number {
    const { read, written } = this;
    let readers = isWrite ? -1 : 0;
    let writers = -1;
    for (let hash = 0; hash < SIGNATURE_HASHES; hash++) {
      const bit = this.hash(line, hash);
      readers &= read[bit & (read.length - 1)];
      writers &= written[bit & (written.length - 1)];
    }
    return readers | writers;
  }

  /** Begins a core's next chunk. */
  clear(core: number, ic: number): void {
    const { read, written } = this;
    for (let bit = 0; bit < read.length; bit++) read[bit] &= ~(1 << core);
    for (let bit = 0; bit < written.length; bit++) written[bit] &= ~(1 << core);
    this.starts[core] = ic;
  }

  private hash(line: number, hash: number): number {
    let bits = 0;
    for (let slice = 0; slice < LINE_SLICES; slice++) {
      const value = (line >> (slice * SLICE_BITS)) & ((1 << SLICE_BITS) - 1);
      bits ^= this.rows[((slice << SLICE_BITS) + value) * SIGNATURE_HASHES + hash];
    }
    return bits;
  }
}
