/**
 * The slow path, which defines every instruction that rounds to a format: compute the exact result,
 * then round it once. It is right for all operands in all modes. The fast paths only save it work.
 */
import type { Hart } from '../hart.js';
import type { Decoded } from '../instruction.js';
import { NEAREST_AWAY, roundingMode, setSingleBits, SINGLE, singleBits, type Format } from './format.js';
import { add, divide, fromInteger, multiply, negate, squareRoot, type Real } from './real.js';
import { pack, unpack } from './rounding.js';

/** Whether a term is added or subtracted. */
export type Sign = 1 | -1;

function read(hart: Hart, format: Format, register: number, sign: Sign = 1): Real {
  const value = unpack(format, format === SINGLE ? BigInt(singleBits(hart, register)) : hart.f[register]);
  return sign === 1 ? value : negate(value);
}

function write(hart: Hart, op: Decoded, format: Format, value: Real): void {
  const mode = roundingMode(hart, op);
  if (mode > NEAREST_AWAY) return hart.environment.raise('illegal-instruction');
  const { bits, flags } = pack(format, value, mode);
  if (format === SINGLE) setSingleBits(hart, op.rd, Number(bits));
  else hart.f[op.rd] = bits;
  hart.fflags |= flags;
}

export function addExactly(hart: Hart, op: Decoded, format: Format, sign: Sign): void {
  const sum = add(read(hart, format, op.rs1), read(hart, format, op.rs2, sign), roundingMode(hart, op));
  write(hart, op, format, sum);
}

export function multiplyExactly(hart: Hart, op: Decoded, format: Format): void {
  write(hart, op, format, multiply(read(hart, format, op.rs1), read(hart, format, op.rs2)));
}

export function divideExactly(hart: Hart, op: Decoded, format: Format): void {
  write(hart, op, format, divide(read(hart, format, op.rs1), read(hart, format, op.rs2)));
}

export function rootExactly(hart: Hart, op: Decoded, format: Format): void {
  write(hart, op, format, squareRoot(read(hart, format, op.rs1)));
}

/** Zero times infinity is invalid even when the addend is a quiet NaN. */
export function fuseExactly(
  hart: Hart,
  op: Decoded,
  format: Format,
  productSign: Sign,
  addendSign: Sign,
): void {
  const product = multiply(read(hart, format, op.rs1, productSign), read(hart, format, op.rs2));
  write(hart, op, format, add(product, read(hart, format, op.rs3, addendSign), roundingMode(hart, op)));
}

export function convertExactly(hart: Hart, op: Decoded, to: Format, from: Format): void {
  write(hart, op, to, read(hart, from, op.rs1));
}

export function convertIntegerExactly(hart: Hart, op: Decoded, to: Format, value: bigint): void {
  write(hart, op, to, fromInteger(value));
}
