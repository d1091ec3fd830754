/** The two IEEE 754 formats, the exception flags and the rounding modes, and how registers hold values. */
import type { Hart } from '../hart.js';
import type { Decoded } from '../instruction.js';

export interface Format {
  readonly widthBits: 32 | 64;
  readonly fractionBits: number;
  /** Also the largest exponent of a finite number. */
  readonly bias: number;
}

export const SINGLE: Format = { widthBits: 32, fractionBits: 23, bias: 127 };
export const DOUBLE: Format = { widthBits: 64, fractionBits: 52, bias: 1023 };

export const MIN_NORMAL_SINGLE = 2 ** -126;
export const MIN_NORMAL_DOUBLE = 2 ** -1022;

/** The upper half of a register that holds a single. With any other, the single reads as the canonical NaN. */
export const BOX = -1;
export const CANONICAL_NAN_SINGLE = 0x7fc0_0000;
/** Its low half is zero. */
export const CANONICAL_NAN_DOUBLE_HIGH = 0x7ff8_0000;

// The bits of fflags.
export const INEXACT = 1;
export const UNDERFLOW = 2;
export const OVERFLOW = 4;
export const DIVIDE_BY_ZERO = 8;
export const INVALID = 16;

// The values of the rm field and of frm.
export const NEAREST_EVEN = 0;
export const TOWARD_ZERO = 1;
export const DOWN = 2;
export const UP = 3;
export const NEAREST_AWAY = 4;
export const DYNAMIC = 7;

/** The mode in force. Any above NEAREST_AWAY is reserved, and makes the instruction illegal. */
export function roundingMode(hart: Hart, op: Decoded): number {
  return op.mode === DYNAMIC ? hart.frm : op.mode;
}

/** The bits of the single in a register. */
export function singleBits(hart: Hart, register: number): number {
  return hart.fHalves[2 * register + 1] === BOX ? hart.fHalves[2 * register] : CANONICAL_NAN_SINGLE;
}

export function setSingleBits(hart: Hart, register: number, bits: number): void {
  hart.fHalves[2 * register] = bits;
  hart.fHalves[2 * register + 1] = BOX;
}

export function isBoxed(hart: Hart, register: number): boolean {
  return hart.fHalves[2 * register + 1] === BOX;
}
