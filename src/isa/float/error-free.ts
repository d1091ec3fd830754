/**
 * Error-free transforms: host arithmetic that also recovers what its own rounding lost.
 *
 * Operands and results pass through `pair`, because V8 allocates a box for each double that crosses
 * a call which it has not inlined.
 */
export const pair = new Float64Array(2);
const pairHalves = new Int32Array(pair.buffer);

/**
 * `multiplyPair` is exact when the product's magnitude is at least SAFE_MIN, and the magnitudes of
 * the factors and the product total under SAFE_MAX. The exact product has at most 106 bits, so the
 * first keeps its last bit above 2^-1022. The second leaves room to multiply by SPLITTER.
 */
const SAFE_MIN = 2 ** -900;
export const SAFE_MAX = 2 ** 990;

/** Cuts a double into two parts of at most 26 bits, whose products are exact (Veltkamp). */
const SPLITTER = 2 ** 27 + 1;

/**
 * Replaces two factors with their rounded product and the rest of the exact one (Dekker). False
 * outside the safe range, and so for zeros, infinities and NaNs.
 */
export function multiplyPair(): boolean {
  const a = pair[0];
  const b = pair[1];
  const product = a * b;
  const size = Math.abs(product);
  if (!(size >= SAFE_MIN && size + Math.abs(a) + Math.abs(b) < SAFE_MAX)) return false;
  const aScaled = a * SPLITTER;
  const aHigh = aScaled - (aScaled - a);
  const aLow = a - aHigh;
  const bScaled = b * SPLITTER;
  const bHigh = bScaled - (bScaled - b);
  const bLow = b - bHigh;
  pair[0] = product;
  pair[1] = aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
  return true;
}

/** Replaces two terms with their rounded sum and the rest of the exact one (Knuth). */
export function addPair(): void {
  const a = pair[0];
  const b = pair[1];
  const sum = a + b;
  const bShare = sum - a;
  pair[0] = sum;
  pair[1] = a - (sum - bShare) + (b - bShare);
}

/**
 * After `addPair`, moves an inexact sum to whichever neighbour of the exact one has an odd last bit.
 * That bit then stands for everything lost, so a later, coarser rounding cannot see a false tie.
 */
export function roundPairToOdd(): void {
  if (pair[1] === 0) return;
  // On the 64 bits of the sum: subtract one if the rest has the other sign, then set the last bit.
  const overshot = (pairHalves[1] ^ pairHalves[3]) >>> 31;
  if (pairHalves[0] === 0) pairHalves[1] -= overshot;
  pairHalves[0] = (pairHalves[0] - overshot) | 1;
}
