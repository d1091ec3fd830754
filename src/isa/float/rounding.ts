/** Between the bits of a format and exact numbers. Packing is where rounding happens and flags arise. */
import {
  DIVIDE_BY_ZERO,
  DOWN,
  INEXACT,
  INVALID,
  NEAREST_AWAY,
  NEAREST_EVEN,
  OVERFLOW,
  UNDERFLOW,
  UP,
  type Format,
} from './format.js';
import { bitLength, finite, special, type Real } from './real.js';

export interface Packed {
  readonly bits: bigint;
  readonly flags: number;
}

const bit = (position: number): bigint => 1n << BigInt(position);
const infinity = ({ bias, fractionBits }: Format): bigint => BigInt(2 * bias + 1) << BigInt(fractionBits);

export function unpack({ widthBits, fractionBits, bias }: Format, bits: bigint): Real {
  const negative = BigInt.asIntN(widthBits, bits) < 0n;
  const biased = Number(BigInt.asUintN(widthBits - 1, bits) >> BigInt(fractionBits));
  const fraction = BigInt.asUintN(fractionBits, bits);
  if (biased === 0) return finite(negative, fraction, 1 - bias - fractionBits);
  if (biased <= 2 * bias) return finite(negative, bit(fractionBits) + fraction, biased - bias - fractionBits);
  if (fraction === 0n) return special('infinite', negative);
  return special(fraction >= bit(fractionBits - 1) ? 'quiet' : 'signaling', negative);
}

export function pack(format: Format, value: Real, mode: number): Packed {
  if (value.kind === 'quiet' || value.kind === 'signaling') {
    const canonical = infinity(format) | bit(format.fractionBits - 1);
    return { bits: canonical, flags: value.kind === 'signaling' ? INVALID : 0 };
  }
  const sign = value.negative ? bit(format.widthBits - 1) : 0n;
  if (value.kind !== 'finite') {
    return { bits: sign | infinity(format), flags: value.kind === 'pole' ? DIVIDE_BY_ZERO : 0 };
  }
  if (value.significand === 0n) return { bits: sign, flags: 0 };
  const { bits, flags } = packMagnitude(format, value, mode);
  return { bits: sign | bits, flags };
}

function packMagnitude(format: Format, value: Real, mode: number): Packed {
  const { fractionBits, bias } = format;
  const minExponent = 1 - bias;
  const leading = value.exponent + bitLength(value.significand) - 1;
  const exponent = Math.max(leading, minExponent);
  const { units, exact } = roundToUnits(value, exponent - fractionBits, mode);
  // The leading bit adds the last one to the exponent field. Subnormals lack it, and a carry doubles it.
  const bits = (BigInt(exponent - minExponent) << BigInt(fractionBits)) + units;

  if (bits >= infinity(format)) {
    const toInfinity = mode === NEAREST_EVEN || mode === NEAREST_AWAY || pointsOutward(mode, value);
    return { bits: infinity(format) - (toInfinity ? 0n : 1n), flags: OVERFLOW | INEXACT };
  }
  if (exact) return { bits, flags: 0 };
  // Tininess is judged after rounding to full precision, as if exponents had no lower limit.
  const carries = roundToUnits(value, leading - fractionBits, mode).units === bit(fractionBits + 1);
  const tiny = leading + (carries ? 1 : 0) < minExponent;
  return { bits, flags: tiny ? UNDERFLOW | INEXACT : INEXACT };
}

function pointsOutward(mode: number, value: Real): boolean {
  return mode === (value.negative ? DOWN : UP);
}

/** The magnitude as a whole number of units, each two to the `unitExponent`. */
function roundToUnits(value: Real, unitExponent: number, mode: number): { units: bigint; exact: boolean } {
  const dropped = unitExponent - value.exponent;
  if (dropped <= 0) return { units: value.significand << BigInt(-dropped), exact: true };
  const units = value.significand >> BigInt(dropped);
  const rest = BigInt.asUintN(dropped, value.significand);
  if (rest === 0n) return { units, exact: true };
  const half = bit(dropped - 1);
  let outward = pointsOutward(mode, value);
  if (mode === NEAREST_AWAY) outward = rest >= half;
  if (mode === NEAREST_EVEN) outward = rest > half || (rest === half && units % 2n === 1n);
  return { units: outward ? units + 1n : units, exact: false };
}
