/**
 * Arithmetic on numbers of unlimited range and precision, with IEEE 754's rules for zeros,
 * infinities and NaNs. Nothing here depends on a format: rounding comes afterwards, once.
 */
import { DOWN } from './format.js';

/**
 * A `signaling` NaN raises the invalid flag when it becomes a result, so invalid operations return
 * one too. A `pole` is the infinity that comes of dividing by zero, and is never an operand.
 */
export type Kind = 'finite' | 'infinite' | 'pole' | 'quiet' | 'signaling';

/** When finite, `significand` times two to the `exponent`. */
export interface Real {
  readonly kind: Kind;
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
}

/**
 * Quotients and roots may not end. They are cut off far below the last bit of any format, and one
 * more bit says whether anything was lost, which is all that rounding needs to know.
 */
const GUARD_BITS = 128;

export function finite(negative: boolean, significand: bigint, exponent: number): Real {
  return { kind: 'finite', negative, significand, exponent };
}

export function special(kind: Kind, negative = false): Real {
  return { kind, negative, significand: 0n, exponent: 0 };
}

export function fromInteger(value: bigint): Real {
  return finite(value < 0n, value < 0n ? -value : value, 0);
}

export function bitLength(value: bigint): number {
  const digits = value.toString(16);
  return 4 * (digits.length - 1) + 32 - Math.clz32(parseInt(digits[0], 16));
}

const INVALID_OPERATION = special('signaling');

const isZero = (a: Real): boolean => a.kind === 'finite' && a.significand === 0n;
const isInfinite = (a: Real): boolean => a.kind === 'infinite';

function nanAmong(...operands: Real[]): Real | undefined {
  return operands.find((a) => a.kind === 'signaling') ?? operands.find((a) => a.kind === 'quiet');
}

function cutOff(negative: boolean, significand: bigint, exponent: number, exact: boolean): Real {
  return finite(negative, 2n * significand + (exact ? 0n : 1n), exponent - 1);
}

export function negate(a: Real): Real {
  return { ...a, negative: !a.negative };
}

/** The rounding mode decides only the sign of a zero that comes of cancellation. */
export function add(a: Real, b: Real, mode: number): Real {
  const nan = nanAmong(a, b);
  if (nan) return nan;
  if (isInfinite(a)) return isInfinite(b) && a.negative !== b.negative ? INVALID_OPERATION : a;
  if (isInfinite(b)) return b;
  const exponent = Math.min(a.exponent, b.exponent);
  const aligned = (term: Real): bigint =>
    (term.negative ? -term.significand : term.significand) << BigInt(term.exponent - exponent);
  const sum = aligned(a) + aligned(b);
  if (sum === 0n) return finite(a.negative === b.negative ? a.negative : mode === DOWN, 0n, 0);
  return finite(sum < 0n, sum < 0n ? -sum : sum, exponent);
}

export function multiply(a: Real, b: Real): Real {
  const nan = nanAmong(a, b);
  if (nan) return nan;
  const negative = a.negative !== b.negative;
  if (isInfinite(a) || isInfinite(b)) {
    return isZero(a) || isZero(b) ? INVALID_OPERATION : special('infinite', negative);
  }
  return finite(negative, a.significand * b.significand, a.exponent + b.exponent);
}

export function divide(a: Real, b: Real): Real {
  const nan = nanAmong(a, b);
  if (nan) return nan;
  const negative = a.negative !== b.negative;
  if (isInfinite(a)) return isInfinite(b) ? INVALID_OPERATION : special('infinite', negative);
  if (isInfinite(b)) return finite(negative, 0n, 0);
  if (isZero(b)) return isZero(a) ? INVALID_OPERATION : special('pole', negative);
  const dividend = a.significand << BigInt(GUARD_BITS);
  const exact = dividend % b.significand === 0n;
  return cutOff(negative, dividend / b.significand, a.exponent - b.exponent - GUARD_BITS, exact);
}

export function squareRoot(a: Real): Real {
  if (nanAmong(a) || isZero(a)) return a;
  if (a.negative) return INVALID_OPERATION;
  if (isInfinite(a)) return a;
  // The exponent must be even to be halved.
  const shift = GUARD_BITS + (a.exponent & 1);
  const square = a.significand << BigInt(shift);
  // Newton's iteration, started too high, falls until it reaches the floor of the root.
  let root = 1n << BigInt(Math.ceil(bitLength(square) / 2));
  while (root * root > square) root = (root + square / root) >> 1n;
  return cutOff(false, root, (a.exponent - shift) / 2, root * root === square);
}
