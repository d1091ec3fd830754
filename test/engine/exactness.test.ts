/** Until a thread's first inexact result, generated code must tell whether each result is exact. */
import { expect, it } from 'vitest';
import { elfFromAssembly } from '../support/elf.js';
import { bitsOf } from '../support/float-operands.js';
import { countInterpreted, runTranslated, SMALL } from '../support/translated.js';

const ROUNDS = 20;
const NX = 1;
const [ULP_D, ULP_S] = [2 ** -52, 2 ** -23];
const d = (...values: number[]) => values.map((value) => bitsOf('d', value));
const s = (...values: number[]) => values.map((value) => bitsOf('s', value));

/** Repeats an instruction, each time with the flags clear. Gives the last flags, and how often it was interpreted. */
async function repeat(text: string, [a, b = 0n, c = 0n]: bigint[]) {
  const interpreted = countInterpreted(text.split(' ')[0]);
  const program = elfFromAssembly(`
    _start: la s0, operands; ld a1, 0(s0); fld fa1, 0(s0); fld fa2, 8(s0); fld fa3, 16(s0); li s1, ${ROUNDS}
    next:   csrw fflags, zero; ${text}; addi s1, s1, -1; bnez s1, next
            csrr a0, fflags; li a7, 94; ecall
    .data
    operands: .dword ${a}, ${b}, ${c}`);
  const { report } = await runTranslated({ program, mode: 'single', config: SMALL });
  return { flags: report.exitCode, interpreted: interpreted() };
}

it.each([
  ['fadd.d fa0, fa1, fa2', d(1, ULP_D)],
  ['fsub.s fa0, fa1, fa2', s(0.25, 3)],
  ['fmul.d fa0, fa1, fa2', d(1.5, 1.25)],
  ['fmul.s fa0, fa1, fa2', s(0, 0.1)],
  ['fdiv.d fa0, fa1, fa2', d(6, 3)],
  ['fsqrt.s fa0, fa1', s(2.25)],
  ['fnmsub.d fa0, fa1, fa2, fa3', d(3, 5, 0.5)],
  ['fcvt.d.l fa0, a1', [2n ** 53n - 1n]],
  ['fcvt.w.d a0, fa1, rtz', d(-7)],
  ['fcvt.s.d fa0, fa1', d(1 + ULP_S)],
])('an exact %s raises no flag, and stays in generated code', async (text, operands) => {
  const { flags, interpreted } = await repeat(text, operands);
  expect(flags).toBe(0);
  expect(interpreted).toBeLessThan(ROUNDS / 4);
});

it.each([
  ['the second term is lost', 'fadd.d fa0, fa1, fa2', d(1, 2 ** -80)],
  ['the first term is lost', 'fsub.s fa0, fa1, fa2', s(2 ** -80, 1)],
  ['a product needs 105 bits', 'fmul.d fa0, fa1, fa2', d(1 + ULP_D, 1 + ULP_D)],
  // The product is normal, and its last bit is half of the least subnormal.
  [
    'what a double product loses is too small to hold',
    'fmul.d fa0, fa1, fa2',
    d(1 + ULP_D, (1 + ULP_D) * 2 ** -971),
  ],
  [
    'what a single product loses is too small to hold',
    'fmul.s fa0, fa1, fa2',
    s(1 + ULP_S, (1 + ULP_S) * 2 ** -104),
  ],
  ['a quotient has no end', 'fdiv.d fa0, fa1, fa2', d(1, 3)],
  ['a root has no end', 'fsqrt.d fa0, fa1', d(2)],
  ['only the product of a multiply-add rounds', 'fmadd.d fa0, fa1, fa2, fa3', d(1 + ULP_D, 1 + ULP_D, 0)],
  ['only the sum of a multiply-add rounds', 'fmadd.d fa0, fa1, fa2, fa3', d(2, 3, 2 ** -80)],
  ['an integer has 54 bits', 'fcvt.d.l fa0, a1', [2n ** 53n + 1n]],
  ['an integer has 25 bits', 'fcvt.s.w fa0, a1', [2n ** 24n + 1n]],
  ['a fraction is cut off', 'fcvt.l.d a0, fa1, rtz', d(2.5)],
  ['a double is narrowed', 'fcvt.s.d fa0, fa1', d(1 + ULP_D)],
])('inexact is raised when %s', async (_, text, operands) => {
  expect(await repeat(text, operands)).toEqual({ flags: NX, interpreted: ROUNDS });
});
