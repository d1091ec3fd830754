/**
 * Translations of the F and D extensions. The host's arithmetic rounds to nearest and keeps no flags,
 * so it is used only where it provably gives the same bits and no new flag: the result is exact or inexact
 * is already set, and it is neither a NaN, nor an overflow, nor near an underflow. The interpreter does the rest.
 */
import { DYNAMIC, INEXACT, NEAREST_EVEN, TOWARD_ZERO } from '../../../isa/float/format.js';
import { DOUBLE as DOUBLE_FORMAT, SINGLE as SINGLE_FORMAT, type Format } from '../../../isa/float/format.js';
import { HART } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { CSR, ZERO } from '../../../isa/registers.js';
import { CORE, type Emitter, type Translation } from '../emitter.js';
import { hostFusesMultiplyAdd } from '../fused-multiply-add.js';
import { f32, f64, i32, i64, rarely, when, type Binary, type Code, type Local, type Unary } from '../wasm.js';
import { Exactness } from './exactness.js';

interface Precision {
  readonly suffix: 's' | 'd';
  readonly math: typeof f32 | typeof f64;
  readonly format: Format;
  readonly exact: Exactness;
  /** A value's sign and biased exponent. Testing those takes fewer host instructions than comparing its magnitude. */
  signAndExponent(value: Code): Code;
  scratch(e: Emitter): Local;
  /** Leaves for the interpreter unless the registers hold values of this precision. */
  check(e: Emitter, registers: readonly number[]): Code;
  read(e: Emitter, register: number): Code;
  write(e: Emitter, register: number, value: Code): Code;
}

const SINGLE: Precision = {
  suffix: 's',
  math: f32,
  format: SINGLE_FORMAT,
  exact: new Exactness(f32, SINGLE_FORMAT),
  signAndExponent: (value) => i32.shrU(i32.bitsOf(value), i32.const(SINGLE_FORMAT.fractionBits)),
  scratch: (e) => e.single,
  check(e, registers) {
    const boxes = [...new Set(registers)].map((register) => i32.load(CORE.get, e.fOffset(register) + 4));
    return e.slowIf(
      i32.ne(
        boxes.reduce((all, box) => i32.and(all, box)),
        i32.const(-1),
      ),
    );
  },
  read: (e, register) => f32.load(CORE.get, e.fOffset(register)),
  write: (e, register, value) => e.setSingleBits(register, i32.bitsOf(value)),
};

const DOUBLE: Precision = {
  suffix: 'd',
  math: f64,
  format: DOUBLE_FORMAT,
  exact: new Exactness(f64, DOUBLE_FORMAT),
  signAndExponent: (value) => i32.wrap(i64.shrU(i64.bitsOf(value), i64.const(DOUBLE_FORMAT.fractionBits))),
  scratch: (e) => e.double,
  check: () => [],
  read: (e, register) => e.f(register),
  write: (e, register, value) => e.setF(register, value),
};

const mayBeNearest = ({ mode }: Decoded): boolean => mode === NEAREST_EVEN || mode === DYNAMIC;

/**
 * Leaves for the interpreter unless frm, if it applies, says to nearest, and either inexact is set or
 * `isExact` holds. An operation that cannot round has no `isExact`.
 */
function checkRounding(e: Emitter, { mode }: Decoded, isExact?: Code): Code {
  const otherMode = mode === DYNAMIC ? e.slowIf(i32.load8U(CORE.get, HART.frm)) : [];
  if (isExact === undefined) return otherMode;
  // frm is the byte after fflags, so that one test serves the usual case.
  const status = i32.and(
    i32.load16U(CORE.get, HART.fflags),
    i32.const(INEXACT | (mode === DYNAMIC ? 0xff00 : 0)),
  );
  return when(rarely(i32.ne(status, i32.const(INEXACT))), [otherMode, e.slowUnless(isExact)]);
}

const sources = ({ rs1, rs2, rs3, instruction }: Decoded): number[] =>
  [rs1, rs2, rs3].filter((_, index) => instruction.operands.some((name) => name === `fs${index + 1}`));

/** Given the result and the operands, leaves for the interpreter unless the result stands. */
type Vet = (e: Emitter, p: Precision, result: Code, operands: Code[]) => Code;

/** The biased exponent plus `by`, modulo the number of exponents. */
const exponentPlus = (p: Precision, value: Code, by: number): Code =>
  i32.and(i32.add(p.signAndExponent(value), i32.const(by)), i32.const(2 * p.format.bias + 1));

/** A sum that is tiny is exact, and a root is never tiny. */
const finite: Vet = (e, p, result) => e.slowUnless(exponentPlus(p, result, 1));

/**
 * A result that is not clearly normal stands only if it is a zero, and `fromZero` says that an operand
 * made it so. The lowest normal exponent is not clear: a tiny result may have been rounded up to it.
 */
function normalOrZero(e: Emitter, p: Precision, result: Code, fromZero: Code): Code {
  const isUnclear = i32.leU(exponentPlus(p, result, 1), i32.const(2));
  return when(rarely(isUnclear), e.slowUnless(i32.and(isZero(p, result), fromZero)));
}

const isZero = ({ math }: Precision, value: Code): Code => math.eq(value, math.const(0));
const product: Vet = (e, p, result, [a, b]) => normalOrZero(e, p, result, i32.or(isZero(p, a), isZero(p, b)));
const quotient: Vet = (e, p, result, [dividend]) => normalOrZero(e, p, result, isZero(p, dividend));

interface Operation {
  compute(...operands: Code[]): Code;
  isExact(result: Code, ...operands: Code[]): Code;
  readonly vet: Vet;
}

function arithmetic(p: Precision, operation: Operation): Translation {
  return (e, op) => {
    if (!mayBeNearest(op)) return undefined;
    const operands = sources(op).map((register) => p.read(e, register));
    const result = p.scratch(e);
    const checks = [
      p.check(e, sources(op)),
      result.set(operation.compute(...operands)),
      checkRounding(e, op, operation.isExact(result.get, ...operands)),
      operation.vet(e, p, result.get, operands),
    ];
    return [checks, p.write(e, op.rd, result.get)];
  };
}

function fused(p: Precision, negateProduct: boolean, negateAddend: boolean): Translation {
  const { math, exact } = p;
  const signed = (negate: boolean, value: Code): Code => (negate ? math.neg(value) : value);
  const translation = arithmetic(p, {
    compute: (a, b, c) => math.multiplyAdd(signed(negateProduct, a), b, signed(negateAddend, c)),
    isExact: (result, a, b, c) =>
      exact.multiplyAdd(signed(negateProduct, a), b, signed(negateAddend, c), result),
    vet: product,
  });
  return (e, op) => (hostFusesMultiplyAdd() ? translation(e, op) : undefined);
}

/** An operation on two numbers that raises no flag. A NaN goes to the interpreter. */
function ordered(
  p: Precision,
  finish: (e: Emitter, rd: number, left: Code, right: Code) => Code,
): Translation {
  return (e, { rd, rs1, rs2 }) => {
    const [left, right] = [p.read(e, rs1), p.read(e, rs2)];
    const numbers = [e.slowIf(p.math.ne(left, left)), e.slowIf(p.math.ne(right, right))];
    return [p.check(e, [rs1, rs2]), numbers, finish(e, rd, left, right)];
  };
}

function signInjection(p: Precision, inject: (value: Code, sign: Code, same: boolean) => Code): Translation {
  return (e, { rd, rs1, rs2 }) => {
    const value = inject(p.read(e, rs1), p.read(e, rs2), rs1 === rs2);
    return [p.check(e, [rs1, rs2]), p.write(e, rd, value)];
  };
}

function fromInteger(p: Precision, convert: Unary, width: 32 | 64): Translation {
  return (e, op) => {
    if (!mayBeNearest(op)) return undefined;
    const result = p.scratch(e);
    return [
      result.set(convert(width === 32 ? e.low32(op.rs1) : e.x(op.rs1))),
      checkRounding(e, op, p === SINGLE || width === 64 ? p.exact.integer(result.get) : undefined),
      p.write(e, op.rd, result.get),
    ];
  };
}

/** C's conversion, toward zero, of a value above `floor` and below `ceiling`. */
function toInteger(p: Precision, floor: number, ceiling: number, convert: Unary): Translation {
  return (e, op) => {
    if (op.mode !== TOWARD_ZERO) return undefined;
    const value = p === SINGLE ? f64.fromOtherFloat(p.read(e, op.rs1)) : p.read(e, op.rs1);
    return [
      p.check(e, [op.rs1]),
      e.slowUnless(f64.gt(e.double.tee(value), f64.const(floor))),
      e.slowUnless(f64.lt(e.double.get, f64.const(ceiling))),
      checkRounding(e, op, f64.eq(f64.trunc(e.double.get), e.double.get)),
      e.setX(op.rd, convert(e.double.get)),
    ];
  };
}

function ofPrecision(p: Precision): Record<string, Translation> {
  const { math, exact, suffix: s } = p;
  const comparison = (test: Binary): Translation =>
    ordered(p, (e, rd, a, b) => e.setX(rd, i64.extendU(test(a, b))));
  const selection = (choose: Binary): Translation =>
    ordered(p, (e, rd, a, b) => p.write(e, rd, choose(a, b)));
  const signOf = (value: Code): Code => math.copysign(math.const(1), value);
  return {
    [`fadd.${s}`]: arithmetic(p, {
      compute: math.add,
      isExact: (r, a, b) => exact.sum(a, b, r),
      vet: finite,
    }),
    [`fsub.${s}`]: arithmetic(p, {
      compute: math.sub,
      isExact: (r, a, b) => exact.sum(a, math.neg(b), r),
      vet: finite,
    }),
    [`fmul.${s}`]: arithmetic(p, {
      compute: math.mul,
      isExact: (r, a, b) => exact.product(a, b, r),
      vet: product,
    }),
    [`fdiv.${s}`]: arithmetic(p, {
      compute: math.div,
      isExact: (r, a, b) => exact.product(r, b, a),
      vet: quotient,
    }),
    [`fsqrt.${s}`]: arithmetic(p, {
      compute: math.sqrt,
      isExact: (r, a) => exact.product(r, r, a),
      vet: finite,
    }),
    [`fmadd.${s}`]: fused(p, false, false),
    [`fmsub.${s}`]: fused(p, false, true),
    [`fnmsub.${s}`]: fused(p, true, false),
    [`fnmadd.${s}`]: fused(p, true, true),
    [`feq.${s}`]: comparison(math.eq),
    [`flt.${s}`]: comparison(math.lt),
    [`fle.${s}`]: comparison(math.le),
    [`fmin.${s}`]: selection(math.min),
    [`fmax.${s}`]: selection(math.max),
    [`fsgnj.${s}`]: signInjection(p, (value, sign, same) => (same ? value : math.copysign(value, sign))),
    [`fsgnjn.${s}`]: signInjection(p, (value, sign, same) =>
      same ? math.neg(value) : math.copysign(value, math.neg(sign)),
    ),
    [`fsgnjx.${s}`]: signInjection(p, (value, sign, same) => {
      return same ? math.abs(value) : math.copysign(value, math.mul(signOf(value), signOf(sign)));
    }),
    [`fcvt.${s}.w`]: fromInteger(p, math.fromI32S, 32),
    [`fcvt.${s}.wu`]: fromInteger(p, math.fromI32U, 32),
    [`fcvt.${s}.l`]: fromInteger(p, math.fromI64S, 64),
    [`fcvt.${s}.lu`]: fromInteger(p, math.fromI64U, 64),
    [`fcvt.w.${s}`]: toInteger(p, -(2 ** 31), 2 ** 31, (value) => i64.extendS(i32.fromF64S(value))),
    [`fcvt.wu.${s}`]: toInteger(p, -1, 2 ** 32, (value) => i64.extendS(i32.fromF64U(value))),
    [`fcvt.l.${s}`]: toInteger(p, -(2 ** 63), 2 ** 63, i64.fromF64S),
    [`fcvt.lu.${s}`]: toInteger(p, -1, 2 ** 64, i64.fromF64U),
  };
}

/** The byte and the bits of each floating-point CSR that libraries read and write by itself. */
const CSR_BYTES: Partial<Record<number, [offset: number, mask: number]>> = {
  [CSR.fflags]: [HART.fflags, 0x1f],
  [CSR.frm]: [HART.frm, 0x7],
};

export const FLOAT: Record<string, Translation> = {
  ...ofPrecision(SINGLE),
  ...ofPrecision(DOUBLE),
  'fcvt.s.d'(e, op) {
    if (!mayBeNearest(op)) return undefined;
    return [
      e.single.set(f32.fromOtherFloat(e.f(op.rs1))),
      checkRounding(e, op, f64.eq(f64.fromOtherFloat(e.single.get), e.f(op.rs1))),
      normalOrZero(e, SINGLE, e.single.get, isZero(DOUBLE, e.f(op.rs1))),
      SINGLE.write(e, op.rd, e.single.get),
    ];
  },
  'fcvt.d.s'(e, op) {
    if (!mayBeNearest(op)) return undefined;
    const value = SINGLE.read(e, op.rs1);
    return [
      checkRounding(e, op),
      SINGLE.check(e, [op.rs1]),
      e.slowIf(f32.ne(value, value)),
      e.setF(op.rd, f64.fromOtherFloat(value)),
    ];
  },
  'fmv.x.w': (e, { rd, rs1 }) => e.setX(rd, i64.load32S(CORE.get, e.fOffset(rs1))),
  'fmv.x.d': (e, { rd, rs1 }) => e.setX(rd, i64.bitsOf(e.f(rs1))),
  'fmv.w.x': (e, { rd, rs1 }) => e.setSingleBits(rd, e.low32(rs1)),
  'fmv.d.x': (e, { rd, rs1 }) => e.setF(rd, f64.withBits(e.x(rs1))),
  csrrs(e, { rd, rs1, imm }) {
    const csr = CSR_BYTES[imm];
    return csr && rs1 === ZERO ? e.setX(rd, i64.load8U(CORE.get, csr[0])) : undefined;
  },
  csrrw(e, { rd, rs1, imm }) {
    const csr = CSR_BYTES[imm];
    if (!csr) return undefined;
    const [old] = e.long;
    const update = i32.store8(CORE.get, i32.and(e.low32(rs1), i32.const(csr[1])), csr[0]);
    return [old.set(i64.load8U(CORE.get, csr[0])), update, e.setX(rd, old.get)];
  },
};
