/** The C extension: each 16-bit instruction is shorthand for a 32-bit one. The first matching row wins. */
import { bitField, bitPattern, type BitPattern } from '../bit-field.js';
import type { Fields } from '../operands.js';
import { RA, SP } from '../registers.js';

type Source = number | ((word: number) => number);

export interface Compressed extends BitPattern {
  readonly name: string;
  /** The instruction that it stands for. */
  readonly expansion: string;
  /** Where each field of the expansion comes from. The rest are zero. */
  readonly fields: Partial<Record<keyof Fields, Source>>;
  /** The encoding is reserved when this field is zero. */
  readonly nonZero?: keyof Fields;
}

function row(
  name: string,
  bits: string,
  expansion: string,
  fields: Compressed['fields'],
  nonZero?: keyof Fields,
): Compressed {
  return { name, ...bitPattern(bits, 16), expansion, fields, nonZero };
}

function from(...layout: Parameters<typeof bitField>): Source {
  const field = bitField(...layout);
  return (word) => field.extract(word);
}

const rd = from({ 11: '4:0' });
const rs2 = from({ 6: '4:0' });
// Three-bit fields name x8 to x15.
const high: Source = (word) => 8 + ((word >> 7) & 7);
const low: Source = (word) => 8 + ((word >> 2) & 7);

const small = from({ 12: '5', 6: '4:0' }, 'signed');
const shamt = from({ 12: '5', 6: '4:0' });
const wordOffset = from({ 12: '5:3', 6: '2|6' });
const doubleOffset = from({ 12: '5:3', 6: '7:6' });
const stackAddress = from({ 12: '5:4|9:6|2|3' });
const stackStep = from({ 12: '9', 6: '4|6|8:7|5' }, 'signed');
const upper = from({ 12: '17', 6: '16:12' }, 'signed');
const stackWordLoad = from({ 12: '5', 6: '4:2|7:6' });
const stackDoubleLoad = from({ 12: '5', 6: '4:3|8:6' });
const stackWordStore = from({ 12: '5:2|7:6' });
const stackDoubleStore = from({ 12: '5:3|8:6' });
const jump = from({ 12: '11|4|9:8|10|6|7|3:1|5' }, 'signed');
const branch = from({ 12: '8|4:3', 6: '7:6|2:1|5' }, 'signed');
const arithmetic = { rd: high, rs1: high, rs2: low };

export const COMPRESSED: readonly Compressed[] = [
  row('c.addi4spn', '000 -------- --- 00', 'addi', { rd: low, rs1: SP, imm: stackAddress }, 'imm'),
  row('c.fld', '001 --- --- -- --- 00', 'fld', { rd: low, rs1: high, imm: doubleOffset }),
  row('c.lw', '010 --- --- -- --- 00', 'lw', { rd: low, rs1: high, imm: wordOffset }),
  row('c.ld', '011 --- --- -- --- 00', 'ld', { rd: low, rs1: high, imm: doubleOffset }),
  row('c.fsd', '101 --- --- -- --- 00', 'fsd', { rs2: low, rs1: high, imm: doubleOffset }),
  row('c.sw', '110 --- --- -- --- 00', 'sw', { rs2: low, rs1: high, imm: wordOffset }),
  row('c.sd', '111 --- --- -- --- 00', 'sd', { rs2: low, rs1: high, imm: doubleOffset }),

  row('c.addi', '000 - ----- ----- 01', 'addi', { rd, rs1: rd, imm: small }),
  row('c.addiw', '001 - ----- ----- 01', 'addiw', { rd, rs1: rd, imm: small }, 'rd'),
  row('c.li', '010 - ----- ----- 01', 'addi', { rd, imm: small }),
  row('c.addi16sp', '011 - 00010 ----- 01', 'addi', { rd: SP, rs1: SP, imm: stackStep }, 'imm'),
  row('c.lui', '011 - ----- ----- 01', 'lui', { rd, imm: upper }, 'imm'),
  row('c.srli', '100 - 00 --- ----- 01', 'srli', { rd: high, rs1: high, imm: shamt }),
  row('c.srai', '100 - 01 --- ----- 01', 'srai', { rd: high, rs1: high, imm: shamt }),
  row('c.andi', '100 - 10 --- ----- 01', 'andi', { rd: high, rs1: high, imm: small }),
  row('c.sub', '100 0 11 --- 00 --- 01', 'sub', arithmetic),
  row('c.xor', '100 0 11 --- 01 --- 01', 'xor', arithmetic),
  row('c.or', '100 0 11 --- 10 --- 01', 'or', arithmetic),
  row('c.and', '100 0 11 --- 11 --- 01', 'and', arithmetic),
  row('c.subw', '100 1 11 --- 00 --- 01', 'subw', arithmetic),
  row('c.addw', '100 1 11 --- 01 --- 01', 'addw', arithmetic),
  row('c.j', '101 ----------- 01', 'jal', { imm: jump }),
  row('c.beqz', '110 --- --- ----- 01', 'beq', { rs1: high, imm: branch }),
  row('c.bnez', '111 --- --- ----- 01', 'bne', { rs1: high, imm: branch }),

  row('c.slli', '000 - ----- ----- 10', 'slli', { rd, rs1: rd, imm: shamt }),
  row('c.fldsp', '001 - ----- ----- 10', 'fld', { rd, rs1: SP, imm: stackDoubleLoad }),
  row('c.lwsp', '010 - ----- ----- 10', 'lw', { rd, rs1: SP, imm: stackWordLoad }, 'rd'),
  row('c.ldsp', '011 - ----- ----- 10', 'ld', { rd, rs1: SP, imm: stackDoubleLoad }, 'rd'),
  row('c.jr', '100 0 ----- 00000 10', 'jalr', { rs1: rd }, 'rs1'),
  row('c.mv', '100 0 ----- ----- 10', 'add', { rd, rs2 }),
  row('c.ebreak', '100 1 00000 00000 10', 'ebreak', {}),
  row('c.jalr', '100 1 ----- 00000 10', 'jalr', { rd: RA, rs1: rd }),
  row('c.add', '100 1 ----- ----- 10', 'add', { rd, rs1: rd, rs2 }),
  row('c.fsdsp', '101 ------ ----- 10', 'fsd', { rs2, rs1: SP, imm: stackDoubleStore }),
  row('c.swsp', '110 ------ ----- 10', 'sw', { rs2, rs1: SP, imm: stackWordStore }),
  row('c.sdsp', '111 ------ ----- 10', 'sd', { rs2, rs1: SP, imm: stackDoubleStore }),
];
