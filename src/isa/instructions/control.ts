/** RV64I: jumps and branches. Each sets `nextPc`, taken or not. */
import { family, instruction, type Decoded } from '../instruction.js';

const branch = family('rs1, rs2, immB', 'branch');

const target = (op: Decoded, taken: boolean): number => op.pc + (taken ? op.imm : op.lengthBytes);

export const CONTROL = [
  instruction({
    name: 'jal',
    syntax: 'rd, immJ',
    bits: '-------------------- ----- 1101111',
    unit: 'jump',
    execute(hart, { rd, imm, pc, lengthBytes }) {
      hart.nextPc = pc + imm;
      hart.setNumber(rd, pc + lengthBytes);
    },
  }),
  instruction({
    name: 'jalr',
    syntax: 'rd, immI(rs1)',
    bits: '------------ ----- 000 ----- 1100111',
    unit: 'jump',
    // The target is read first, since rd may be rs1.
    execute(hart, { rd, rs1, imm, pc, lengthBytes }) {
      hart.jumpToRegister(rs1, imm);
      hart.setNumber(rd, pc + lengthBytes);
    },
  }),

  branch('beq', '------- ----- ----- 000 ----- 1100011', (hart, op) => {
    hart.nextPc = target(op, hart.x[op.rs1] === hart.x[op.rs2]);
  }),
  branch('bne', '------- ----- ----- 001 ----- 1100011', (hart, op) => {
    hart.nextPc = target(op, hart.x[op.rs1] !== hart.x[op.rs2]);
  }),
  branch('blt', '------- ----- ----- 100 ----- 1100011', (hart, op) => {
    hart.nextPc = target(op, hart.x[op.rs1] < hart.x[op.rs2]);
  }),
  branch('bge', '------- ----- ----- 101 ----- 1100011', (hart, op) => {
    hart.nextPc = target(op, hart.x[op.rs1] >= hart.x[op.rs2]);
  }),
  branch('bltu', '------- ----- ----- 110 ----- 1100011', (hart, op) => {
    hart.nextPc = target(op, hart.below(op.rs1, op.rs2));
  }),
  branch('bgeu', '------- ----- ----- 111 ----- 1100011', (hart, op) => {
    hart.nextPc = target(op, !hart.below(op.rs1, op.rs2));
  }),
];
