/**
 * Conditions under which a result that the host rounded to nearest lost nothing. Each holds only of an
 * exact result, and may fail for one too: the interpreter then decides. Results must be finite.
 */
import type { Format } from '../../../isa/float/format.js';
import { hostFusesMultiplyAdd } from '../fused-multiply-add.js';
import { i32, type Code, type f32, type f64 } from '../wasm.js';

export class Exactness {
  constructor(
    private readonly math: typeof f32 | typeof f64,
    private readonly format: Format,
  ) {}

  /** Taking the larger term from a rounded sum is exact, so it gives the other only if the sum was. */
  sum(a: Code, b: Code, rounded: Code): Code {
    const { eq, sub } = this.math;
    return i32.and(eq(sub(rounded, a), b), eq(sub(rounded, b), a));
  }

  /** Whether `value` is a × b. The difference from a small value may itself be rounded to zero. */
  product(a: Code, b: Code, value: Code): Code {
    if (!hostFusesMultiplyAdd()) return i32.const(0);
    const { abs, eq, ge, multiplyAdd, neg, const: constant } = this.math;
    const { bias, fractionBits } = this.format;
    const isZero = (each: Code): Code => eq(each, constant(0));
    const isLarge = ge(abs(value), constant(2 ** (fractionBits + 4 - bias)));
    return i32.and(isZero(multiplyAdd(a, b, neg(value))), i32.or(isLarge, i32.or(isZero(a), isZero(b))));
  }

  multiplyAdd(a: Code, b: Code, c: Code, rounded: Code): Code {
    const product = this.math.mul(a, b);
    return i32.and(this.product(a, b, product), this.sum(product, c, rounded));
  }

  /** Whether an integer had no more bits than a significand. */
  integer(rounded: Code): Code {
    const { abs, lt, const: constant } = this.math;
    return lt(abs(rounded), constant(2 ** (this.format.fractionBits + 1)));
  }
}
