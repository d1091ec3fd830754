/** F and D: conversions, sign injection, and moves between the register files. */
import { convertExactly } from '../float/exact.js';
import { narrow, widen } from '../float/fast-single.js';
import { DOUBLE, setSingleBits, SINGLE, singleBits, type Format } from '../float/format.js';
import { fromInteger, integerType, toInteger, type IntegerType } from '../float/integers.js';
import type { Hart } from '../hart.js';
import { family, type Decoded, type Instruction } from '../instruction.js';

const convertOut = family('rd, fs1, rm', 'float');
const convertIn = family('fd, rs1, rm', 'float');
const convert = family('fd, fs1, rm', 'float');
const inject = family('fd, fs1, fs2', 'float');
const moveOut = family('rd, fs1', 'float');
const moveIn = family('fd, rs1', 'float');

const INTEGER_TYPES: [name: string, code: string, type: IntegerType][] = [
  ['w', '00000', integerType(32, true)],
  ['wu', '00001', integerType(32, false)],
  ['l', '00010', integerType(64, true)],
  ['lu', '00011', integerType(64, false)],
];

function integerConversions(suffix: string, fmt: string, format: Format): Instruction[] {
  return INTEGER_TYPES.flatMap(([name, code, type]) => [
    convertOut(`fcvt.${name}.${suffix}`, `11000 ${fmt} ${code} ----- --- ----- 1010011`, (hart, op) => {
      toInteger(hart, op, type, format);
    }),
    convertIn(`fcvt.${suffix}.${name}`, `11010 ${fmt} ${code} ----- --- ----- 1010011`, (hart, op) => {
      fromInteger(hart, op, format, type);
    }),
  ]);
}

const SIGN = 1 << 31;

// Sign injection copies rs1, with its sign flipped if `flip` is negative. A NaN keeps its payload.

function flipSingle(hart: Hart, { rd, rs1 }: Decoded, flip: number): void {
  setSingleBits(hart, rd, singleBits(hart, rs1) ^ (flip & SIGN));
}

function flipDouble({ fHalves }: Hart, { rd, rs1 }: Decoded, flip: number): void {
  fHalves[2 * rd] = fHalves[2 * rs1];
  fHalves[2 * rd + 1] = fHalves[2 * rs1 + 1] ^ (flip & SIGN);
}

const highHalf = (hart: Hart, register: number): number => hart.fHalves[2 * register + 1];

export const FLOAT_CONVERT = [
  ...integerConversions('s', '00', SINGLE),
  ...integerConversions('d', '01', DOUBLE),
  convert('fcvt.s.d', '01000 00 00001 ----- --- ----- 1010011', (hart, op) => {
    if (!narrow(hart, op)) convertExactly(hart, op, SINGLE, DOUBLE);
  }),
  convert('fcvt.d.s', '01000 01 00000 ----- --- ----- 1010011', (hart, op) => {
    if (!widen(hart, op)) convertExactly(hart, op, DOUBLE, SINGLE);
  }),

  inject('fsgnj.s', '00100 00 ----- ----- 000 ----- 1010011', (hart, op) => {
    flipSingle(hart, op, singleBits(hart, op.rs1) ^ singleBits(hart, op.rs2));
  }),
  inject('fsgnjn.s', '00100 00 ----- ----- 001 ----- 1010011', (hart, op) => {
    flipSingle(hart, op, singleBits(hart, op.rs1) ^ ~singleBits(hart, op.rs2));
  }),
  inject('fsgnjx.s', '00100 00 ----- ----- 010 ----- 1010011', (hart, op) => {
    flipSingle(hart, op, singleBits(hart, op.rs2));
  }),
  inject('fsgnj.d', '00100 01 ----- ----- 000 ----- 1010011', (hart, op) => {
    flipDouble(hart, op, highHalf(hart, op.rs1) ^ highHalf(hart, op.rs2));
  }),
  inject('fsgnjn.d', '00100 01 ----- ----- 001 ----- 1010011', (hart, op) => {
    flipDouble(hart, op, highHalf(hart, op.rs1) ^ ~highHalf(hart, op.rs2));
  }),
  inject('fsgnjx.d', '00100 01 ----- ----- 010 ----- 1010011', (hart, op) => {
    flipDouble(hart, op, highHalf(hart, op.rs2));
  }),

  // Moves copy bits, and do not look at the box.
  moveOut('fmv.x.w', '11100 00 00000 ----- 000 ----- 1010011', (hart, { rd, rs1 }) => {
    hart.setSigned32(rd, hart.fHalves[2 * rs1]);
  }),
  moveOut('fmv.x.d', '11100 01 00000 ----- 000 ----- 1010011', (hart, { rd, rs1 }) => {
    hart.setHalves(rd, hart.fHalves[2 * rs1], hart.fHalves[2 * rs1 + 1]);
  }),
  moveIn('fmv.w.x', '11110 00 00000 ----- 000 ----- 1010011', (hart, { rd, rs1 }) => {
    setSingleBits(hart, rd, hart.low32(rs1));
  }),
  moveIn('fmv.d.x', '11110 01 00000 ----- 000 ----- 1010011', (hart, { rd, rs1 }) => {
    hart.fHalves[2 * rd] = hart.low32(rs1);
    hart.fHalves[2 * rd + 1] = hart.high32(rs1);
  }),
];
