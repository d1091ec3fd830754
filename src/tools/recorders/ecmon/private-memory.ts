/**
 * What a speculating thread has stored, and no other may see yet. Each byte has a bit that says it was
 * written: the paper's marker value could be mistaken for data.
 */

const WORD_BYTES = 8;

interface Word {
  readonly bytes: Uint8Array;
  /** Bit n is set if byte n was written. */
  mask: number;
}

export class PrivateMemory {
  /** By address, in the order that they were first written. */
  private readonly words = new Map<number, Word>();

  get sizeBytes(): number {
    return this.words.size * WORD_BYTES;
  }

  write(address: number, sizeBytes: number, low: number, high: number): void {
    let word: Word | undefined;
    for (let i = 0, place = address % WORD_BYTES; i < sizeBytes; i++, place = (place + 1) % WORD_BYTES) {
      if (!word || place === 0) word = this.wordAt(address + i - place);
      word.bytes[place] = (i < 4 ? low : high) >> (8 * (i & 3));
      word.mask |= 1 << place;
    }
  }

  /** Copies the bytes that it has for a load to their places in `into`. Returns the set of those places. */
  read(address: number, sizeBytes: number, into: Uint8Array): number {
    let found = 0;
    let word: Word | undefined;
    for (let i = 0, place = address % WORD_BYTES; i < sizeBytes; i++, place = (place + 1) % WORD_BYTES) {
      if (i === 0 || place === 0) word = this.words.get(address + i - place);
      if (!word || (word.mask & (1 << place)) === 0) continue;
      into[i] = word.bytes[place];
      found |= 1 << i;
    }
    return found;
  }

  /** Each stretch of written bytes within a word. */
  *stretches(): Generator<[address: number, bytes: Uint8Array]> {
    for (const [address, { bytes, mask }] of this.words) {
      for (let end = 0; end < WORD_BYTES; end++) {
        const start = end;
        while (mask & (1 << end)) end++;
        if (end > start) yield [address + start, bytes.subarray(start, end)];
      }
    }
  }

  private wordAt(address: number): Word {
    const word = this.words.get(address) ?? { bytes: new Uint8Array(WORD_BYTES), mask: 0 };
    this.words.set(address, word);
    return word;
  }
}
