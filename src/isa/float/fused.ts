/**
 * Fused multiply-add, a × b + c with one rounding, on a host that lacks it. Negations are applied to
 * a and c first, which is exact. Each function either gives the exact path's result and flags, or
 * changes nothing and returns false. Both need the mode to be round to nearest even.
 */
import type { Hart } from '../hart.js';
import type { Decoded } from '../instruction.js';
import { addPair, multiplyPair, pair, roundPairToOdd, SAFE_MAX } from './error-free.js';
import type { Sign } from './exact.js';
import { BOX, INEXACT, isBoxed, MIN_NORMAL_SINGLE, NEAREST_EVEN, roundingMode } from './format.js';

/**
 * With p the host's a × b, this applies when |c| < SAFE_MAX and either
 *
 * 1. a or b is zero, and so is p. The result is p + c, and exact. Or
 * 2. |p| >= SAFE_MIN and |p| + |a| + |b| < SAFE_MAX. Then, after Boldo and Melquiond:
 *
 *        p + pRest = a × b                           exactly
 *        s + sRest = p + c                           exactly
 *        tail      = sRest + pRest, rounded to odd
 *        result    = s + tail, rounded to nearest    inexact just when this sum is
 *
 * A NaN or an infinity fails the comparisons. The result needs no check. It is far from overflow,
 * and it can be small only if c cancels p, which leaves a normal number or an exact +0.
 */
export function fuseDouble(hart: Hart, op: Decoded, productSign: Sign, addendSign: Sign): boolean {
  const a = productSign * hart.fDouble[op.rs1];
  const b = hart.fDouble[op.rs2];
  const c = addendSign * hart.fDouble[op.rs3];
  if (roundingMode(hart, op) !== NEAREST_EVEN || !(Math.abs(c) < SAFE_MAX)) return false;
  if ((a === 0 || b === 0) && a * b === 0) {
    hart.fDouble[op.rd] = a * b + c;
    return true;
  }
  pair[0] = a;
  pair[1] = b;
  if (!multiplyPair()) return false;
  const productRest = pair[1];
  pair[1] = c;
  addPair();
  const sum = pair[0];
  pair[0] = productRest;
  addPair();
  roundPairToOdd();
  const tail = pair[0];
  const result = sum + tail;
  if (!(hart.fflags & INEXACT) && (result - sum !== tail || result - tail !== sum)) hart.fflags |= INEXACT;
  hart.fDouble[op.rd] = result;
  return true;
}

/**
 * The product of two singles is exact as a double. The sum is rounded to odd as a double, and then
 * to nearest as a single. This applies when the operands are boxed, and either the sum is zero or
 * the result is finite and above the smallest normal single.
 */
export function fuseSingle(hart: Hart, op: Decoded, productSign: Sign, addendSign: Sign): boolean {
  const { rd, rs1, rs2, rs3 } = op;
  if (roundingMode(hart, op) !== NEAREST_EVEN) return false;
  if (!isBoxed(hart, rs1) || !isBoxed(hart, rs2) || !isBoxed(hart, rs3)) return false;
  pair[0] = productSign * hart.fSingle[2 * rs1] * hart.fSingle[2 * rs2];
  pair[1] = addendSign * hart.fSingle[2 * rs3];
  if (!Number.isFinite(pair[0] + pair[1])) return false;
  addPair();
  roundPairToOdd();
  const sum = pair[0];
  const result = Math.fround(sum);
  if (!Number.isFinite(result) || (sum !== 0 && Math.abs(result) <= MIN_NORMAL_SINGLE)) return false;
  if (result !== sum) hart.fflags |= INEXACT;
  hart.fSingle[2 * rd] = result;
  hart.fHalves[2 * rd + 1] = BOX;
  return true;
}
