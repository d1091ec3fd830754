/** Propagation rules against the instructions themselves: change what is marked, and see what changes. */
import { expect, it } from 'vitest';
import { Arena } from '../../../../src/common/arena.js';
import { Random } from '../../../../src/common/random.js';
import { assemble } from '../../../../src/isa/assembler.js';
import { decode } from '../../../../src/isa/decoder.js';
import { Hart, type Environment } from '../../../../src/isa/hart.js';
import { resultBits } from '../../../../src/tools/monitors/memcheck/propagation.js';
import { Validity } from '../../../../src/tools/monitors/memcheck/validity.js';
import { flowOf } from '../../../../src/tools/monitors/taint/flow.js';
import {
  CLEAN,
  computedFrom,
  inputByteOf,
  isCopy,
  labelOf,
} from '../../../../src/tools/monitors/taint/labels.js';
import { TaintRegisters } from '../../../../src/tools/monitors/taint/registers.js';
import { pick } from '../../../support/float-operands.js';

const [RESULT, LEFT, RIGHT] = [10, 11, 12];
const forms = (names: string, operands: string) => names.split(' ').map((name) => `${name} ${operands}`);
const EXACT = [
  ...forms('and or xor slt sltu', 'a0, a1, a2'),
  ...forms('beq bne blt bge bltu bgeu', 'a1, a2, 1f; nop; 1:'),
  ...forms('andi ori xori slti sltiu', 'a0, a1, -256'),
  ...forms('slli srli srai slliw srliw sraiw', 'a0, a1, 8'),
  ...forms('slli srli srai slliw srliw sraiw', 'a0, a1, 13'),
  ...forms('add sub addw subw', 'a0, a1, a2'),
  ...forms('addi addiw', 'a0, a1, 0'),
];
const SAFE = forms('sll srl sra sllw srlw sraw mul mulw mulh div remu divw remuw', 'a0, a1, a2');

const hart = new Hart(new Arena(4096), {} as Environment);
const opOf = (text: string) => decode(Buffer.from(assemble(text).bytes).readInt32LE(), 0);
const valueFrom = (random: Random) =>
  Buffer.from(
    Array.from({ length: 8 }, () => pick(random, [0, 0, 0xff, 0x80, 8, random.below(256)])),
  ).readBigUInt64LE();

function execute(op: ReturnType<typeof opOf>, left: bigint, right: bigint) {
  hart.xUnsigned.set([0n, left, right], RESULT);
  op.execute(hart, op);
  return op.instruction.unit === 'branch' ? BigInt(hart.nextPc === 4) : hart.xUnsigned[RESULT];
}

it.each([...EXACT, ...SAFE])('memcheck marks the bits that undefined ones can change in %s', (text) => {
  const [op, random] = [opOf(text), new Random(1, text)];
  for (let round = 0; round < 60; round++) {
    const left = valueFrom(random);
    const right = random.below(2) ? left : valueFrom(random);
    const loose = Array.from({ length: 4 }, () => 1n << BigInt(random.below(op.rs2 ? 128 : 64)));
    const flipped = (choice: number) =>
      loose.reduce((sum, bit, at) => (choice & (1 << at) ? sum | bit : sum), 0n);
    const outcome = (flips: bigint) => execute(op, left ^ BigInt.asUintN(64, flips), right ^ (flips >> 64n));
    let changed = 0n;
    for (let choice = 15; choice >= 0; choice--) changed |= outcome(flipped(choice)) ^ outcome(0n);

    const validity = new Validity();
    validity.bits.set([flipped(15), flipped(15) >> 64n], LEFT);
    const marked = BigInt.asUintN(64, resultBits(op)(validity, hart));
    expect(EXACT.includes(text) ? marked : marked & changed).toBe(changed);
  }
});

it.each([...EXACT.filter((text) => !text.startsWith('b')), ...SAFE])(
  'taint reaches every byte that input can change in %s',
  (text) => {
    const [op, random] = [opOf(text), new Random(2, text)];
    for (let round = 0; round < 60; round++) {
      const labels = Int32Array.from({ length: 16 }, (_, at) =>
        pick(random, [CLEAN, CLEAN, CLEAN, computedFrom(labelOf(at))]),
      );
      const taint = new TaintRegisters();
      [LEFT, RIGHT].forEach((register, side) => taint.set(register, labels.subarray(8 * side), 8, false, 0));
      const mask = Buffer.from([...labels].map((label) => (label ? 0xff : 0)));
      const [left, right] = [valueFrom(random), valueFrom(random)];
      let changed = 0n;
      for (let attempt = 0; attempt < 8; attempt++) {
        const [a, b] = [0, 8].map((at) => mask.readBigUInt64LE(at) & valueFrom(random));
        changed |= execute(op, left ^ a, right ^ b) ^ execute(op, left, right);
      }
      flowOf(op)!(taint, hart);
      const clean = Buffer.from(taint.labelsOf(RESULT).map((label) => (label ? 0 : 0xff))).readBigUInt64LE();
      expect(changed & clean).toBe(0n);
    }
  },
);

it.each([
  ['addi a0, a1, 0', 0n, '0 1 2 3 4 5 6 7'],
  ['srli a0, a1, 16', 0n, '2 3 4 5 6 7 - -'],
  ['sll a0, a1, a2', 24n, '- - - 0 1 2 3 4'],
  ['and a0, a1, a2', 0xff0fn, '~ 1 - - - - - -'],
  ['xor a0, a1, a1', 0n, '- - - - - - - -'],
  ['add a0, a1, a2', 8n, '0 1 2 3 4 5 6 7'],
  ['mul a0, a1, a2', 8n, '~ ~ ~ ~ ~ ~ ~ ~'],
])('taint keeps the names of bytes that %s copies', (text, right, expected) => {
  const taint = new TaintRegisters();
  taint.set(
    LEFT,
    Int32Array.from({ length: 8 }, (_, at) => labelOf(at)),
    8,
    false,
    0,
  );
  hart.xUnsigned.set([0x3f_0000_1000n, right], LEFT);
  flowOf(opOf(text))!(taint, hart);
  const shown = taint
    .labelsOf(RESULT)
    .map((label) => (isCopy(label) ? inputByteOf(label) : label ? '~' : '-'));
  expect(shown.join(' ')).toBe(expected);
});
