/** The operations that never round: classification, comparison, minimum and maximum. */
import type { Hart } from '../hart.js';
import type { Decoded } from '../instruction.js';
import {
  CANONICAL_NAN_DOUBLE_HIGH,
  CANONICAL_NAN_SINGLE,
  INVALID,
  isBoxed,
  setSingleBits,
  SINGLE,
  singleBits,
  type Format,
} from './format.js';

// Bits of the result of fclass. The positive classes mirror the negative ones, in bits 7 down to 4.
const NEGATIVE_INFINITY = 0;
const NEGATIVE_NORMAL = 1;
const NEGATIVE_SUBNORMAL = 2;
const NEGATIVE_ZERO = 3;
const POSITIVE_INFINITY = 7;
const SIGNALING_NAN = 8;
const QUIET_NAN = 9;

// How two values compare. A comparison instruction accepts a set of these.
export const LESS = 1;
export const EQUAL = 2;
export const GREATER = 4;
const UNORDERED = 0;

/** The number of the bit that fclass sets. */
export function classify(hart: Hart, format: Format, register: number): number {
  const top = format === SINGLE ? singleBits(hart, register) : hart.fHalves[2 * register + 1];
  const rest = format === SINGLE ? 0 : hart.fHalves[2 * register];
  const topFractionBits = format.fractionBits % 32;
  const biased = (top & 0x7fff_ffff) >> topFractionBits;
  const hasFraction = ((top << (32 - topFractionBits)) | rest) !== 0;
  let negativeClass = NEGATIVE_NORMAL;
  if (biased === 0) negativeClass = hasFraction ? NEGATIVE_SUBNORMAL : NEGATIVE_ZERO;
  if (biased > 2 * format.bias) {
    if (hasFraction) return (top >> (topFractionBits - 1)) & 1 ? QUIET_NAN : SIGNALING_NAN;
    negativeClass = NEGATIVE_INFINITY;
  }
  return top < 0 ? negativeClass : POSITIVE_INFINITY - negativeClass;
}

function order(hart: Hart, { rs1, rs2 }: Decoded, format: Format): number {
  if (format === SINGLE && !(isBoxed(hart, rs1) && isBoxed(hart, rs2))) return UNORDERED;
  const a = format === SINGLE ? hart.fSingle[2 * rs1] : hart.fDouble[rs1];
  const b = format === SINGLE ? hart.fSingle[2 * rs2] : hart.fDouble[rs2];
  if (a < b) return LESS;
  if (a > b) return GREATER;
  return a === b ? EQUAL : UNORDERED;
}

function anySignaling(hart: Hart, { rs1, rs2 }: Decoded, format: Format): boolean {
  return classify(hart, format, rs1) === SIGNALING_NAN || classify(hart, format, rs2) === SIGNALING_NAN;
}

/** Only the test for equality tolerates a quiet NaN. */
export function compare(hart: Hart, op: Decoded, format: Format, accepted: number): void {
  const found = order(hart, op, format);
  if (found === UNORDERED && (accepted !== EQUAL || anySignaling(hart, op, format))) hart.fflags |= INVALID;
  hart.setHalves(op.rd, found & accepted ? 1 : 0, 0);
}

/** Keeps the LESS or the GREATER operand. -0 is less than +0, and a number is preferred to a NaN. */
export function select(hart: Hart, op: Decoded, format: Format, wanted: number): void {
  const { rd, rs1, rs2 } = op;
  let found = order(hart, op, format);
  if (found === EQUAL) found = classify(hart, format, rs1) === NEGATIVE_ZERO ? LESS : GREATER;
  let source = found === wanted ? rs1 : rs2;
  if (found === UNORDERED) {
    if (anySignaling(hart, op, format)) hart.fflags |= INVALID;
    source = classify(hart, format, rs1) < SIGNALING_NAN ? rs1 : rs2;
    if (classify(hart, format, source) >= SIGNALING_NAN) return setCanonicalNan(hart, format, rd);
  }
  hart.fHalves[2 * rd] = hart.fHalves[2 * source];
  hart.fHalves[2 * rd + 1] = hart.fHalves[2 * source + 1];
}

function setCanonicalNan(hart: Hart, format: Format, rd: number): void {
  if (format === SINGLE) return setSingleBits(hart, rd, CANONICAL_NAN_SINGLE);
  hart.fHalves[2 * rd] = 0;
  hart.fHalves[2 * rd + 1] = CANONICAL_NAN_DOUBLE_HIGH;
}
