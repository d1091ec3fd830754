/** Prints decoded instructions in the manual's assembly language, without pseudo-instructions. */
import { hex } from '../common/text.js';
import type { Decoded } from './instruction.js';
import { OPERANDS, ORDERING_SUFFIXES, ROUNDING_NAMES, type Operand, type OperandName } from './operands.js';
import { CSR, DISCARD, F_NAMES, X_NAMES, ZERO } from './registers.js';
import { ILLEGAL } from './table.js';

const fenceSet = (bits: number): string => [...'iorw'].filter((_, i) => bits & (8 >> i)).join('') || '0';

const NOTATIONS: Record<Operand['notation'], (value: number, pc: number) => string> = {
  x: (register) => X_NAMES[register === DISCARD ? ZERO : register],
  f: (register) => F_NAMES[register],
  number: (value) => String(value),
  upper: (value) => hex(value >>> 12),
  target: (offset, pc) => hex(pc + offset),
  csr: (number) => Object.entries(CSR).find(([, known]) => known === number)?.[0] ?? hex(number),
  rounding: (mode) => ROUNDING_NAMES[mode],
  sets: (sets) => `${fenceSet(sets >> 4)}, ${fenceSet(sets)}`,
  ordering: (bits) => ORDERING_SUFFIXES[bits],
};

export function disassemble(op: Decoded): string {
  const { name, syntax, operands } = op.instruction;
  if (op.instruction === ILLEGAL) return `.${op.lengthBytes}byte ${hex(op.word >>> 0)}`;
  const text = syntax.replace(/\w+/g, (operand) => {
    const { field, notation } = OPERANDS[operand as OperandName];
    return NOTATIONS[notation](op[field], op.pc);
  });
  // The ordering is a suffix of the mnemonic, and dynamic rounding goes without saying.
  const separator = operands[0] === 'aqrl' ? '' : ' ';
  return `${name}${separator}${text}`.replace(/, dyn$/, '').trimEnd();
}
