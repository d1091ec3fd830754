import { describe, expect, it } from 'vitest';
import { INSTRUCTIONS } from '../../src/isa/table.js';
import { BareHart } from '../support/bare-hart.js';
import { bitsOf } from '../support/float-operands.js';

const [NX, UF, OF, DZ, NV] = [1, 2, 4, 8, 16];
const MODES = ['rne', 'rtz', 'rdn', 'rup', 'rmm'];
const d = (value: number) => bitsOf('d', value);
const s = (value: number) => bitsOf('s', value);
const x = (value: bigint) => BigInt.asUintN(64, value);
const ULP = 2 ** -52;
const MAX = Number.MAX_VALUE;
const NAN_D = 0x7ff8_0000_0000_0000n;
const NAN_S = 0xffff_ffff_7fc0_0000n;
const QUIET = 0xfff8_0000_0000_1234n;
const SIGNALING = 0x7ff0_0000_0000_0001n;
const UNBOXED_ONE = 0x3f80_0000n;

/** The result and flags of one instruction. `name` may end with a rounding mode. */
function apply(name: string, fa1: bigint, fa2 = 0n, fa3 = 0n) {
  const [mnemonic, rm = 'dyn'] = name.split(' ');
  const row = INSTRUCTIONS.find((candidate) => candidate.name === mnemonic)!;
  const names: Record<string, string> = {
    rd: 'a0',
    fd: 'fa0',
    rs1: 'a1',
    fs1: 'fa1',
    fs2: 'fa2',
    fs3: 'fa3',
    rm,
  };
  const bare = new BareHart().set({ a1: fa1, fa1, fa2, fa3 });
  bare.run(`${mnemonic} ${row.operands.map((operand) => names[operand]).join()}`);
  return [bare.get(names[row.operands[0]]), bare.hart.fflags];
}

const inEachMode = (name: string, ...operands: [bigint, bigint?]) =>
  MODES.map((mode) => apply(`${name} ${mode}`, ...operands));

describe('rounding', () => {
  it('settles a tie in each of the five ways', () => {
    const up = 1 + ULP;
    expect(inEachMode('fadd.d', d(1), d(ULP / 2))).toEqual([1, 1, 1, up, up].map((sum) => [d(sum), NX]));
    expect(inEachMode('fsub.d', d(-1), d(ULP / 2))).toEqual([1, 1, up, 1, up].map((sum) => [d(-sum), NX]));
  });

  it('overflows to infinity unless rounding toward zero', () => {
    const results = [Infinity, MAX, MAX, Infinity, Infinity];
    expect(inEachMode('fmul.d', d(MAX), d(2))).toEqual(results.map((result) => [d(result), OF | NX]));
  });

  it('cancels to -0 only when rounding down', () => {
    expect(inEachMode('fsub.s', s(3), s(3))).toEqual([0, 0, -0, 0, 0].map((zero) => [s(zero), 0]));
  });

  it('judges tininess after rounding', () => {
    // Both round to the smallest normal single, but the second would not if exponents went lower.
    expect(apply('fcvt.s.d', d(2 ** -126 - 2 ** -151))).toEqual([s(2 ** -126), NX]);
    expect(apply('fcvt.s.d', d(2 ** -126 - 2 ** -150))).toEqual([s(2 ** -126), UF | NX]);
  });

  it('signals underflow only for an inexact result', () => {
    expect(apply('fmul.d', d(2 ** -1073), d(0.5))).toEqual([1n, 0]);
    expect(apply('fmul.d', d(2 ** -1074), d(0.5))).toEqual([0n, UF | NX]);
  });

  it('tells exact quotients and roots from inexact ones', () => {
    expect(apply('fdiv.d', d(1), d(3))).toEqual([0x3fd5_5555_5555_5555n, NX]);
    expect(apply('fdiv.d', d(6), d(3))).toEqual([d(2), 0]);
    expect(apply('fsqrt.d rtz', d(2))).toEqual([0x3ff6_a09e_667f_3bccn, NX]);
    expect(apply('fsqrt.d', d(2.25))).toEqual([d(1.5), 0]);
  });

  it('accrues flags', () => {
    const bare = new BareHart().set({ fa1: d(1), fa2: d(3) });
    expect(bare.run('fdiv.d fa0, fa1, ft0; fdiv.d fa0, fa1, fa2; fadd.d fa0, fa1, fa1').hart.fflags).toBe(
      DZ | NX,
    );
  });

  it('traps on a reserved mode in every instruction that has one, and changes nothing', () => {
    const bare = new BareHart().set({ a0: 7n, fa0: 7n, a1: 1n });
    for (const { name, match } of INSTRUCTIONS.filter((row) => row.operands.includes('rm'))) {
      for (const [rm, frm] of [
        [5, 0],
        [6, 0],
        [7, 5],
        [7, 6],
        [7, 7],
      ]) {
        bare.hart.f.fill(name.endsWith('d') ? d(1) : s(1));
        bare.hart.frm = frm;
        const before = bare.hart.state.slice();
        bare.run(`.4byte ${match | (11 << 15) | (rm << 12) | (10 << 7)}`);
        expect([name, bare.exception, bare.hart.state]).toEqual([name, 'illegal-instruction', before]);
      }
    }
  });
});

describe('fused multiply-add', () => {
  it('keeps the whole product', () => {
    expect(apply('fmsub.d', d(1 + ULP), d(1 - ULP), d(1))).toEqual([d(-(ULP ** 2)), 0]);
    expect(apply('fmsub.d', d(MAX), d(2), d(MAX))).toEqual([d(MAX), 0]);
  });

  it('sees that a product just short of half the last bit is no tie', () => {
    expect(apply('fmadd.d', d(1 + ULP), d(1 - ULP), d(2 ** 53 + 2))).toEqual([d(2 ** 53 + 2), NX]);
    expect(apply('fmadd.s', s(1 + 2 ** -23), s(1 - 2 ** -23), s(2 ** 24 + 2))).toEqual([s(2 ** 24 + 2), NX]);
  });

  it('negates the product, not the sum', () => {
    const results = ['fmadd.d', 'fmsub.d', 'fnmsub.d', 'fnmadd.d'].map(
      (name) => apply(name, d(2), d(3), d(6))[0],
    );
    expect(results).toEqual([12, 0, 0, -12].map(d));
  });

  it('finds zero times infinity invalid even beside a quiet NaN', () => {
    expect(apply('fmadd.d', d(0), d(Infinity), QUIET)).toEqual([NAN_D, NV]);
  });
});

describe('NaNs', () => {
  it('come out canonical', () => {
    expect(apply('fadd.d', QUIET, d(1))).toEqual([NAN_D, 0]);
    expect(apply('fcvt.s.d', SIGNALING)).toEqual([NAN_S, NV]);
    expect(apply('fsqrt.s', s(-1))).toEqual([NAN_S, NV]);
    expect(apply('fdiv.d', d(0), d(0))).toEqual([NAN_D, NV]);
  });

  it('pass unchanged through sign injection', () => {
    expect(apply('fsgnjn.d', SIGNALING, d(1))).toEqual([SIGNALING | (1n << 63n), 0]);
  });

  it('stand in for a badly boxed single, except in a move', () => {
    expect(apply('fadd.s', UNBOXED_ONE, s(1))).toEqual([NAN_S, 0]);
    expect(apply('fsgnj.s', UNBOXED_ONE, s(1))).toEqual([NAN_S, 0]);
    expect(apply('fmv.x.w', UNBOXED_ONE)).toEqual([UNBOXED_ONE, 0]);
  });

  it('compare false, and are invalid in feq only when signaling', () => {
    expect(apply('feq.d', QUIET, QUIET)).toEqual([0n, 0]);
    expect(apply('feq.d', d(1), SIGNALING)).toEqual([0n, NV]);
    expect(apply('fle.d', QUIET, d(1))).toEqual([0n, NV]);
  });

  it('lose to numbers in fmin and fmax, where -0 is below +0', () => {
    expect(apply('fmin.d', SIGNALING, d(1))).toEqual([d(1), NV]);
    expect(apply('fmax.d', QUIET, QUIET)).toEqual([NAN_D, 0]);
    expect(apply('fmin.d', d(0), d(-0))).toEqual([d(-0), 0]);
    expect(apply('fmax.s', s(-0), s(0))).toEqual([s(0), 0]);
  });
});

it('classifies into the ten bits of fclass', () => {
  const values = [...[-Infinity, -1, -5e-324, -0, 0, 5e-324, 1, Infinity].map(d), SIGNALING, QUIET];
  expect(values.map((bits) => apply('fclass.d', bits)[0])).toEqual(values.map((_, i) => 1n << BigInt(i)));
});

describe('integer conversions', () => {
  it.each([
    ['w', -(2n ** 31n), 2n ** 31n - 1n],
    ['wu', 0n, -1n],
    ['l', -(2n ** 63n), 2n ** 63n - 1n],
    ['lu', 0n, -1n],
  ])('saturate for fcvt.%s.d, with NaN as the greatest', (type, least, greatest) => {
    const results = [d(-Infinity), d(2 ** 64), QUIET].map((bits) => apply(`fcvt.${type}.d`, bits));
    expect(results).toEqual([least, greatest, greatest].map((result) => [x(result), NV]));
  });

  it('round before checking the range', () => {
    expect(inEachMode('fcvt.l.d', d(-2.5))).toEqual([-2n, -2n, -3n, -2n, -3n].map((whole) => [x(whole), NX]));
    expect(apply('fcvt.wu.s rtz', s(-0.5))).toEqual([0n, NX]);
    expect(apply('fcvt.wu.s rdn', s(-0.5))).toEqual([0n, NV]);
  });

  it('round a long to a single once, not by way of a double', () => {
    expect(apply('fcvt.s.l', 2n ** 60n + 2n ** 36n + 1n)).toEqual([s(2 ** 60 + 2 ** 37), NX]);
  });
});
