/** Fields of an instruction word, written as the ISA manual draws them. */

export interface BitField {
  extract(word: number): number;
  /** The word's bits that hold `value`. Bits that do not fit are lost. */
  insert(value: number): number;
}

/**
 * `pieces` maps the highest word bit of each piece to the value bits that it holds. The offset of a
 * branch is `{ 31: '12|10:5', 11: '4:1|11' }`.
 */
export function bitField(pieces: Record<number, string>, sign: 'signed' | 'unsigned' = 'unsigned'): BitField {
  const runs: { wordBit: number; valueBit: number; mask: number }[] = [];
  let topBit = 0;
  for (const [start, piece] of Object.entries(pieces)) {
    let wordBit = Number(start) + 1;
    for (const range of piece.split('|')) {
      const [high, low = high] = range.split(':').map(Number);
      wordBit -= high - low + 1;
      runs.push({ wordBit, valueBit: low, mask: 2 ** (high - low + 1) - 1 });
      topBit = Math.max(topBit, high);
    }
  }
  const extension = sign === 'signed' ? 31 - topBit : 0;
  return {
    extract(word) {
      let value = 0;
      for (const { wordBit, valueBit, mask } of runs) value |= ((word >>> wordBit) & mask) << valueBit;
      return (value << extension) >> extension;
    },
    insert(value) {
      let word = 0;
      for (const { wordBit, valueBit, mask } of runs) word |= ((value >> valueBit) & mask) << wordBit;
      return word;
    },
  };
}

/** The fixed bits of an encoding: a word matches when `(word & mask) === match`. */
export interface BitPattern {
  readonly mask: number;
  readonly match: number;
}

/** Reads a pattern of `0`, `1` and `-` (any), most significant bit first. Spaces are for the eye. */
export function bitPattern(text: string, width: 16 | 32): BitPattern {
  const bits = text.replaceAll(' ', '');
  if (bits.length !== width) throw new Error(`"${text}" is not ${width} bits long`);
  return {
    mask: parseInt(bits.replaceAll('0', '1').replaceAll('-', '0'), 2) | 0,
    match: parseInt(bits.replaceAll('-', '0'), 2) | 0,
  };
}
