/**
 * Single-precision arithmetic on the host: compute a double, then round that to a single. A double
 * has more than twice the precision, so for these operations rounding twice equals rounding once,
 * and the product of two singles is exact.
 *
 * Each function either gives the exact path's result and flags, or changes nothing and returns
 * false. A finite result above the smallest normal number rules out every flag but inexact.
 */
import type { Hart } from '../hart.js';
import type { Decoded } from '../instruction.js';
import type { Sign } from './exact.js';
import {
  BOX,
  INEXACT,
  isBoxed,
  MIN_NORMAL_SINGLE,
  NEAREST_AWAY,
  NEAREST_EVEN,
  roundingMode,
} from './format.js';

function suitsHost(hart: Hart, op: Decoded): boolean {
  return roundingMode(hart, op) === NEAREST_EVEN && isBoxed(hart, op.rs1) && isBoxed(hart, op.rs2);
}

function finish(hart: Hart, rd: number, exact: boolean): true {
  hart.fHalves[2 * rd + 1] = BOX;
  if (!exact) hart.fflags |= INEXACT;
  return true;
}

/** A subnormal sum is always exact, so any finite one will do. */
export function addSingle(hart: Hart, op: Decoded, sign: Sign): boolean {
  const a = hart.fSingle[2 * op.rs1];
  const b = sign * hart.fSingle[2 * op.rs2];
  const sum = Math.fround(a + b);
  if (!suitsHost(hart, op) || !Number.isFinite(sum)) return false;
  hart.fSingle[2 * op.rd] = sum;
  return finish(hart, op.rd, sum - a === b && sum - b === a);
}

export function multiplySingle(hart: Hart, op: Decoded): boolean {
  const exact = hart.fSingle[2 * op.rs1] * hart.fSingle[2 * op.rs2];
  const product = Math.fround(exact);
  if (!suitsHost(hart, op) || !Number.isFinite(product)) return false;
  if (product !== exact && Math.abs(product) <= MIN_NORMAL_SINGLE) return false;
  hart.fSingle[2 * op.rd] = product;
  return finish(hart, op.rd, product === exact);
}

export function divideSingle(hart: Hart, op: Decoded): boolean {
  const a = hart.fSingle[2 * op.rs1];
  const b = hart.fSingle[2 * op.rs2];
  const quotient = Math.fround(a / b);
  if (!suitsHost(hart, op) || !Number.isFinite(quotient)) return false;
  const exact = quotient * b === a;
  if (!exact && Math.abs(quotient) <= MIN_NORMAL_SINGLE) return false;
  hart.fSingle[2 * op.rd] = quotient;
  return finish(hart, op.rd, exact);
}

/** A root is never subnormal. */
export function rootSingle(hart: Hart, op: Decoded): boolean {
  const a = hart.fSingle[2 * op.rs1];
  const root = Math.fround(Math.sqrt(a));
  if (roundingMode(hart, op) !== NEAREST_EVEN || !isBoxed(hart, op.rs1) || !Number.isFinite(root))
    return false;
  hart.fSingle[2 * op.rd] = root;
  return finish(hart, op.rd, root * root === a);
}

export function narrow(hart: Hart, op: Decoded): boolean {
  const double = hart.fDouble[op.rs1];
  const single = Math.fround(double);
  if (roundingMode(hart, op) !== NEAREST_EVEN || !Number.isFinite(single)) return false;
  if (single !== double && Math.abs(single) <= MIN_NORMAL_SINGLE) return false;
  hart.fSingle[2 * op.rd] = single;
  return finish(hart, op.rd, single === double);
}

/** Exact, and so the same in every legal mode. */
export function widen(hart: Hart, op: Decoded): boolean {
  const single = hart.fSingle[2 * op.rs1];
  if (roundingMode(hart, op) > NEAREST_AWAY || !isBoxed(hart, op.rs1) || Number.isNaN(single)) return false;
  hart.fDouble[op.rd] = single;
  return true;
}
