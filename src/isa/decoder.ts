/** Finds a word's row in the instruction table and extracts its operands. */
import type { Decoded, Instruction } from './instruction.js';
import { COMPRESSED } from './instructions/compressed.js';
import { OPERANDS, type Fields } from './operands.js';
import { DISCARD } from './registers.js';
import { ILLEGAL, INSTRUCTIONS, INSTRUCTIONS_BY_NAME } from './table.js';

const OPCODE_MASK = 0x7f;
const BY_OPCODE = Array.from({ length: OPCODE_MASK + 1 }, (_, opcode) =>
  INSTRUCTIONS.filter((row) => (row.match & OPCODE_MASK) === opcode),
);

/** The length of the instruction that starts with these 16 bits. */
export function instructionBytes(firstHalf: number): 2 | 4 {
  return (firstHalf & 3) === 3 ? 4 : 2;
}

/** Decodes the instruction in `bits`; a compressed one is in the low half. */
export function decode(bits: number, pc: number): Decoded {
  const lengthBytes = instructionBytes(bits);
  const word = lengthBytes === 2 ? bits & 0xffff : bits | 0;
  const fields: Fields = { rd: 0, rs1: 0, rs2: 0, rs3: 0, imm: 0, mode: 0 };
  const instruction = lengthBytes === 2 ? expand(word, fields) : match(word, fields);
  const { rd, rs1, rs2, rs3, imm, mode } = fields;
  return {
    execute: instruction.execute,
    rd: rd === 0 && instruction.operands.includes('rd') ? DISCARD : rd,
    rs1,
    rs2,
    imm,
    imm64: BigInt(imm),
    rs3,
    mode,
    lengthBytes,
    pc,
    word,
    instruction,
  };
}

function match(word: number, fields: Fields): Instruction {
  const row = BY_OPCODE[word & OPCODE_MASK].find(({ mask, match }) => (word & mask) === match) ?? ILLEGAL;
  for (const name of row.operands) fields[OPERANDS[name].field] = OPERANDS[name].bits.extract(word);
  return row;
}

function expand(word: number, fields: Fields): Instruction {
  const row = COMPRESSED.find(({ mask, match }) => (word & mask) === match);
  if (!row) return ILLEGAL;
  for (const name of Object.keys(row.fields) as (keyof Fields)[]) {
    const source = row.fields[name] ?? 0;
    fields[name] = typeof source === 'number' ? source : source(word);
  }
  if (row.nonZero && fields[row.nonZero] === 0) return ILLEGAL;
  return INSTRUCTIONS_BY_NAME.get(row.expansion) ?? ILLEGAL;
}
