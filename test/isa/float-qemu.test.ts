import { expect, it } from 'vitest';
import { Random } from '../../src/common/random.js';
import { hex } from '../../src/common/text.js';
import { assemble } from '../../src/isa/assembler.js';
import type { Instruction } from '../../src/isa/instruction.js';
import { INSTRUCTIONS } from '../../src/isa/table.js';
import { runBare } from '../support/bare-hart.js';
import { elfFromImage, TEXT_ADDRESS } from '../support/elf.js';
import * as operands from '../support/float-operands.js';
import { runQemu, seeds } from '../support/reference.js';
import { describeWith, QEMU } from '../support/tools.js';
import { runTranslated } from '../support/translated.js';

const FLOAT_ROWS = INSTRUCTIONS.filter((row) => row.unit === 'float' || row.unit === 'floatDivide');
const MODES = ['rne', 'rtz', 'rdn', 'rup', 'rmm'];
const REGISTERS = { rd: 't0', rs1: 't1', fd: 'ft0', fs1: 'ft1', fs2: 'ft2', fs3: 'ft3' };
const CASES_PER_SEED = 250;
const RESULT_BYTES = 16;

/** Every mode through frm, and every static mode against a different frm, with inexact clear and set. */
function variants(row: Instruction) {
  const modes = row.operands.includes('rm') ? MODES : ['rne'];
  return modes.flatMap((rm, mode) => [
    { rm: 'dyn', fcsr: mode << 5 },
    { rm: 'dyn', fcsr: (mode << 5) | 1 },
    { rm, fcsr: (7 - mode) << 5 },
    { rm, fcsr: ((7 - mode) << 5) | 1 },
  ]);
}

/** Prints the result and fcsr of each variant, for each triple of operands. */
function program(row: Instruction, cases: bigint[][]) {
  const trials = variants(row).map(({ rm, fcsr }) => {
    const text = row.syntax.replace(/\w+/g, (name) => ({ ...REGISTERS, rm })[name]!);
    return `li t2, ${fcsr}; csrw fcsr, t2
            ${row.name} ${text}
            ${row.operands[0] === 'fd' ? 'fsd ft0' : 'sd t0'}, 0(s1)
            csrr t2, fcsr; sb t2, 8(s1); addi s1, s1, ${RESULT_BYTES}`;
  });
  const image = assemble(
    `_start: la s0, cases; la s1, results; mv a1, s1
     next:   ld t1, 0(s0); fld ft1, 0(s0); fld ft2, 8(s0); fld ft3, 16(s0)
             ${trials.join('\n')}
             addi s0, s0, 24; bne s0, a1, next
             li a0, 1; sub a2, s1, a1; li a7, 64; ecall
             li a0, 0; li a7, 93; ecall
     .data
     cases:   .zero ${24 * cases.length}
     results: .zero ${RESULT_BYTES * trials.length * cases.length}`,
    TEXT_ADDRESS,
  );
  const table = BigUint64Array.from(cases.flatMap(([a, b = 0n, c = 0n]) => [a, b, c]));
  image.bytes.set(new Uint8Array(table.buffer), image.labels.get('cases')! - TEXT_ADDRESS);
  return elfFromImage(image);
}

async function expectAgreement(row: Instruction, cases: bigint[][]) {
  const elf = program(row, cases);
  const theirs = runQemu(elf).stdout;
  expectSame(row, cases, runBare(elf).stdout, theirs);
  const translated = await runTranslated({ program: elf, mode: 'single', pairs: 1 }, 2);
  expectSame(row, cases, translated.bytes, theirs);
}

function expectSame(row: Instruction, cases: bigint[][], ours: Buffer, theirs: Buffer) {
  const all = variants(row);
  expect(theirs.length).toBe(RESULT_BYTES * all.length * cases.length);
  if (ours.equals(theirs)) return;
  const index = Math.floor(theirs.findIndex((byte, i) => byte !== ours[i]) / RESULT_BYTES);
  const outcome = (output: Buffer) => ({
    ...all[index % all.length],
    operands: cases[Math.floor(index / all.length)].map(hex),
    result: hex(output.readBigUInt64LE(RESULT_BYTES * index)),
    fcsrAfter: hex(output[RESULT_BYTES * index + 8]),
  });
  expect(outcome(ours)).toEqual(outcome(theirs));
}

/** The last letter of a mnemonic names the format that it reads, and fmv calls a single `w`. */
const precisionOf = (row: Instruction) => (row.name.endsWith('d') ? 'd' : 's');

function edgeCases(row: Instruction) {
  if (row.operands.includes('rs1')) return operands.integerEdges().map((a) => [a]);
  if (!row.operands.includes('fs2')) return operands.conversionEdges(precisionOf(row)).map((a) => [a]);
  const fused = row.operands.includes('fs3');
  const edges = (fused ? operands.classEdges : operands.arithmeticEdges)(precisionOf(row));
  const pairs = edges.flatMap((a) => edges.map((b) => [a, b]));
  return fused ? pairs.flatMap((pair) => edges.map((c) => [...pair, c])) : pairs;
}

function randomCases(row: Instruction, seed: number) {
  const random = new Random(seed, row.name);
  return Array.from({ length: CASES_PER_SEED }, () =>
    row.operands.includes('rs1')
      ? [operands.randomInteger(random)]
      : operands.relatedFloats(random, precisionOf(row)),
  );
}

it('has a row for each of the 58 computational instructions of F and D', () => {
  expect(new Set(FLOAT_ROWS.map((row) => row.name)).size).toBe(58);
});

describeWith([QEMU], "floating-point results and flags equal qemu's, in both engines", () => {
  const SEEDS_PER_RUN = 50;
  for (const row of FLOAT_ROWS) {
    it(`for ${row.name}`, async () => {
      const remaining = seeds(2);
      let edges = edgeCases(row);
      do {
        const batch = remaining.splice(0, SEEDS_PER_RUN);
        await expectAgreement(row, [...edges, ...batch.flatMap((seed) => randomCases(row, seed))]);
        edges = [];
      } while (remaining.length > 0);
    });
  }
});
