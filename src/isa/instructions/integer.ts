/** RV64I: arithmetic, logic and shifts. */
import type { Hart } from '../hart.js';
import { family } from '../instruction.js';

const upper = family('rd, immU', 'integer');
const immediate = family('rd, rs1, immI', 'integer');
const shift = family('rd, rs1, shamt', 'integer');
const shiftWord = family('rd, rs1, shamtW', 'integer');
const register = family('rd, rs1, rs2', 'integer');

// Shifts work on halves, because a BigInt shifted by a variable amount is allocated.

function shiftLeft(hart: Hart, rd: number, rs: number, amount: number): void {
  const low = hart.low32(rs);
  if (amount >= 32) hart.setHalves(rd, 0, low << amount);
  else hart.setHalves(rd, low << amount, (hart.high32(rs) << amount) | ((low >>> 1) >>> (31 - amount)));
}

/** `fill` is the word shifted in from the left: 0, or all ones. */
function shiftRight(hart: Hart, rd: number, rs: number, amount: number, fill: number): void {
  const low = amount >= 32 ? hart.high32(rs) : hart.low32(rs);
  const high = amount >= 32 ? fill : hart.high32(rs);
  const rest = 31 - (amount & 31);
  hart.setHalves(rd, (low >>> amount) | ((high << 1) << rest), (high >>> amount) | ((fill << 1) << rest));
}

export const INTEGER = [
  upper('lui', '-------------------- ----- 0110111', (hart, { rd, imm }) => hart.setSigned32(rd, imm)),
  upper('auipc', '-------------------- ----- 0010111', (hart, { rd, imm, pc }) =>
    hart.setNumber(rd, pc + imm),
  ),

  immediate('addi', '------------ ----- 000 ----- 0010011', ({ x }, { rd, rs1, imm64 }) => {
    x[rd] = BigInt.asIntN(64, x[rs1] + imm64);
  }),
  immediate('slti', '------------ ----- 010 ----- 0010011', (hart, { rd, rs1, imm64 }) => {
    hart.setSigned32(rd, hart.x[rs1] < imm64 ? 1 : 0);
  }),
  immediate('sltiu', '------------ ----- 011 ----- 0010011', (hart, { rd, rs1, imm }) => {
    const high = hart.high32(rs1);
    const below = high === imm >> 31 ? hart.low32(rs1) >>> 0 < imm >>> 0 : imm < 0;
    hart.setSigned32(rd, below ? 1 : 0);
  }),
  immediate('xori', '------------ ----- 100 ----- 0010011', (hart, { rd, rs1, imm }) => {
    hart.setHalves(rd, hart.low32(rs1) ^ imm, hart.high32(rs1) ^ (imm >> 31));
  }),
  immediate('ori', '------------ ----- 110 ----- 0010011', (hart, { rd, rs1, imm }) => {
    hart.setHalves(rd, hart.low32(rs1) | imm, hart.high32(rs1) | (imm >> 31));
  }),
  immediate('andi', '------------ ----- 111 ----- 0010011', (hart, { rd, rs1, imm }) => {
    hart.setHalves(rd, hart.low32(rs1) & imm, hart.high32(rs1) & (imm >> 31));
  }),
  immediate('addiw', '------------ ----- 000 ----- 0011011', (hart, { rd, rs1, imm }) => {
    hart.setSigned32(rd, (hart.low32(rs1) + imm) | 0);
  }),

  shift('slli', '000000 ------ ----- 001 ----- 0010011', (hart, { rd, rs1, imm }) => {
    shiftLeft(hart, rd, rs1, imm);
  }),
  shift('srli', '000000 ------ ----- 101 ----- 0010011', (hart, { rd, rs1, imm }) => {
    shiftRight(hart, rd, rs1, imm, 0);
  }),
  shift('srai', '010000 ------ ----- 101 ----- 0010011', (hart, { rd, rs1, imm }) => {
    shiftRight(hart, rd, rs1, imm, hart.high32(rs1) >> 31);
  }),
  shiftWord('slliw', '0000000 ----- ----- 001 ----- 0011011', (hart, { rd, rs1, imm }) => {
    hart.setSigned32(rd, hart.low32(rs1) << imm);
  }),
  shiftWord('srliw', '0000000 ----- ----- 101 ----- 0011011', (hart, { rd, rs1, imm }) => {
    hart.setSigned32(rd, (hart.low32(rs1) >>> imm) | 0);
  }),
  shiftWord('sraiw', '0100000 ----- ----- 101 ----- 0011011', (hart, { rd, rs1, imm }) => {
    hart.setSigned32(rd, hart.low32(rs1) >> imm);
  }),

  register('add', '0000000 ----- ----- 000 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = BigInt.asIntN(64, x[rs1] + x[rs2]);
  }),
  register('sub', '0100000 ----- ----- 000 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = BigInt.asIntN(64, x[rs1] - x[rs2]);
  }),
  register('sll', '0000000 ----- ----- 001 ----- 0110011', (hart, { rd, rs1, rs2 }) => {
    shiftLeft(hart, rd, rs1, hart.low32(rs2) & 63);
  }),
  register('slt', '0000000 ----- ----- 010 ----- 0110011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, hart.x[rs1] < hart.x[rs2] ? 1 : 0);
  }),
  register('sltu', '0000000 ----- ----- 011 ----- 0110011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, hart.below(rs1, rs2) ? 1 : 0);
  }),
  register('xor', '0000000 ----- ----- 100 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = BigInt.asIntN(64, x[rs1] ^ x[rs2]);
  }),
  register('srl', '0000000 ----- ----- 101 ----- 0110011', (hart, { rd, rs1, rs2 }) => {
    shiftRight(hart, rd, rs1, hart.low32(rs2) & 63, 0);
  }),
  register('sra', '0100000 ----- ----- 101 ----- 0110011', (hart, { rd, rs1, rs2 }) => {
    shiftRight(hart, rd, rs1, hart.low32(rs2) & 63, hart.high32(rs1) >> 31);
  }),
  register('or', '0000000 ----- ----- 110 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = BigInt.asIntN(64, x[rs1] | x[rs2]);
  }),
  register('and', '0000000 ----- ----- 111 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = BigInt.asIntN(64, x[rs1] & x[rs2]);
  }),

  // JavaScript, like these word shifts, uses only the low five bits of the amount.
  register('addw', '0000000 ----- ----- 000 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, (hart.low32(rs1) + hart.low32(rs2)) | 0);
  }),
  register('subw', '0100000 ----- ----- 000 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, (hart.low32(rs1) - hart.low32(rs2)) | 0);
  }),
  register('sllw', '0000000 ----- ----- 001 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, hart.low32(rs1) << hart.low32(rs2));
  }),
  register('srlw', '0000000 ----- ----- 101 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, (hart.low32(rs1) >>> hart.low32(rs2)) | 0);
  }),
  register('sraw', '0100000 ----- ----- 101 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, hart.low32(rs1) >> hart.low32(rs2));
  }),
];
