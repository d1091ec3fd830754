/**
 * Double-precision arithmetic on the host, which rounds to nearest even and reports no flags.
 *
 * Each function either gives the exact path's result and flags, or changes nothing and returns
 * false. A finite result above the smallest normal number rules out every flag but inexact. Flags
 * accrue, so that one needs deciding only while it is clear.
 */
import type { Hart } from '../hart.js';
import type { Decoded } from '../instruction.js';
import { multiplyPair, pair } from './error-free.js';
import type { Sign } from './exact.js';
import { INEXACT, MIN_NORMAL_DOUBLE, NEAREST_EVEN, roundingMode } from './format.js';

/** A subnormal sum is always exact, so any finite one will do. */
export function addDouble(hart: Hart, op: Decoded, sign: Sign): boolean {
  const a = hart.fDouble[op.rs1];
  const b = sign * hart.fDouble[op.rs2];
  const sum = a + b;
  if (roundingMode(hart, op) !== NEAREST_EVEN || !Number.isFinite(sum)) return false;
  // Taking the larger term from the sum is exact, so it leaves the smaller only if nothing was lost.
  if (!(hart.fflags & INEXACT) && (sum - a !== b || sum - b !== a)) hart.fflags |= INEXACT;
  hart.fDouble[op.rd] = sum;
  return true;
}

export function multiplyDouble(hart: Hart, op: Decoded): boolean {
  const a = hart.fDouble[op.rs1];
  const b = hart.fDouble[op.rs2];
  const product = a * b;
  if (roundingMode(hart, op) !== NEAREST_EVEN || !Number.isFinite(product)) return false;
  if (a !== 0 && b !== 0) {
    if (Math.abs(product) <= MIN_NORMAL_DOUBLE) return false;
    if (!(hart.fflags & INEXACT)) {
      pair[0] = a;
      pair[1] = b;
      if (!multiplyPair()) return false;
      if (pair[1] !== 0) hart.fflags |= INEXACT;
    }
  }
  hart.fDouble[op.rd] = product;
  return true;
}

export function divideDouble(hart: Hart, op: Decoded): boolean {
  const a = hart.fDouble[op.rs1];
  const b = hart.fDouble[op.rs2];
  const quotient = a / b;
  if (roundingMode(hart, op) !== NEAREST_EVEN || !Number.isFinite(quotient)) return false;
  if (a !== 0) {
    if (Math.abs(quotient) <= MIN_NORMAL_DOUBLE) return false;
    if (!(hart.fflags & INEXACT)) {
      pair[0] = quotient;
      pair[1] = b;
      if (!multiplyPair()) return false;
      if (pair[0] !== a || pair[1] !== 0) hart.fflags |= INEXACT;
    }
  }
  hart.fDouble[op.rd] = quotient;
  return true;
}

/** A root is never subnormal. */
export function rootDouble(hart: Hart, op: Decoded): boolean {
  const a = hart.fDouble[op.rs1];
  const root = Math.sqrt(a);
  if (roundingMode(hart, op) !== NEAREST_EVEN || !Number.isFinite(root)) return false;
  if (a !== 0 && !(hart.fflags & INEXACT)) {
    pair[0] = root;
    pair[1] = root;
    if (!multiplyPair()) return false;
    if (pair[0] !== a || pair[1] !== 0) hart.fflags |= INEXACT;
  }
  hart.fDouble[op.rd] = root;
  return true;
}
