/** Helpers for powers of two, and for sets of cores held as bit masks. */

/** The index of the lowest set bit. Loop over a set with `for (...; set; set &= set - 1)`. */
export const lowestBit = (set: number): number => 31 - Math.clz32(set & -set);

export const log2 = (powerOfTwo: number): number => 31 - Math.clz32(powerOfTwo);

export const isPowerOfTwo = (value: number): boolean => value > 0 && (value & (value - 1)) === 0;

export const powerOfTwoAtLeast = (value: number): number => 1 << (32 - Math.clz32(value - 1));
