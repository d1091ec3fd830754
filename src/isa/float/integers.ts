/** Conversions between floating-point numbers and integers. A 64-bit integer is handled as two halves. */
import type { Hart } from '../hart.js';
import type { Decoded } from '../instruction.js';
import { convertIntegerExactly } from './exact.js';
import {
  BOX,
  DOUBLE,
  DOWN,
  INEXACT,
  INVALID,
  isBoxed,
  NEAREST_AWAY,
  NEAREST_EVEN,
  roundingMode,
  SINGLE,
  UP,
  type Format,
} from './format.js';

const WORD = 2 ** 32;

export interface IntegerType {
  readonly widthBits: 32 | 64;
  readonly signed: boolean;
  readonly least: number;
  /** One more than the greatest value, which a double may be unable to hold. */
  readonly limit: number;
}

export function integerType(widthBits: 32 | 64, signed: boolean): IntegerType {
  const least = signed ? -(2 ** (widthBits - 1)) : 0;
  return { widthBits, signed, least, limit: least + 2 ** widthBits };
}

/** Every step is exact on the host, in every mode, so this needs no slow path. */
export function toInteger(hart: Hart, op: Decoded, type: IntegerType, format: Format): void {
  const mode = roundingMode(hart, op);
  if (mode > NEAREST_AWAY) return hart.environment.raise('illegal-instruction');
  if (format === SINGLE && !isBoxed(hart, op.rs1)) return saturate(hart, op.rd, type, false);
  const value = format === SINGLE ? hart.fSingle[2 * op.rs1] : hart.fDouble[op.rs1];
  let whole = Math.trunc(value);
  const fraction = Math.abs(value - whole);
  if (fraction > 0) {
    let outward = mode === (value < 0 ? DOWN : UP);
    if (mode === NEAREST_AWAY) outward = fraction >= 0.5;
    if (mode === NEAREST_EVEN) outward = fraction > 0.5 || (fraction === 0.5 && (whole & 1) === 1);
    if (outward) whole += value < 0 ? -1 : 1;
  }
  if (!(whole >= type.least && whole < type.limit)) return saturate(hart, op.rd, type, value < 0);
  if (fraction > 0) hart.fflags |= INEXACT;
  // Even an unsigned word is sign-extended.
  hart.xHalves[2 * op.rd] = whole;
  hart.xHalves[2 * op.rd + 1] = type.widthBits === 32 ? whole >> 31 : Math.floor(whole / WORD) | 0;
}

/** A NaN of either sign counts as too large. */
function saturate(hart: Hart, rd: number, type: IntegerType, tooSmall: boolean): void {
  const fill = tooSmall ? 0 : -1;
  const top = type.signed ? fill ^ (1 << 31) : fill;
  if (type.widthBits === 32) hart.setSigned32(rd, top);
  else hart.setHalves(rd, fill, top);
  hart.fflags |= INVALID;
}

/** The host's result serves when it is exact, or when it is rounded only once and to nearest even. */
export function fromInteger(hart: Hart, op: Decoded, format: Format, type: IntegerType): void {
  const mode = roundingMode(hart, op);
  const lowHalf = hart.xHalves[2 * op.rs1];
  let highHalf = hart.xHalves[2 * op.rs1 + 1];
  if (type.widthBits === 32) highHalf = type.signed ? lowHalf >> 31 : 0;
  const high = (type.signed ? highHalf : highHalf >>> 0) * WORD;
  const low = lowHalf >>> 0;
  const double = high + low;
  const fitsDouble = double - high === low;
  const result = format === SINGLE ? Math.fround(double) : double;
  const exact = fitsDouble && result === double;

  if (exact ? mode > NEAREST_AWAY : mode !== NEAREST_EVEN || !(fitsDouble || format === DOUBLE)) {
    return convertIntegerExactly(hart, op, format, BigInt(high) + BigInt(low));
  }
  if (!exact) hart.fflags |= INEXACT;
  if (format === SINGLE) {
    hart.fSingle[2 * op.rd] = result;
    hart.fHalves[2 * op.rd + 1] = BOX;
  } else {
    hart.fDouble[op.rd] = result;
  }
}
