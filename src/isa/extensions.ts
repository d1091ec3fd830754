/** Names what an illegal instruction would be on a larger machine, so that an error can point at its cause. */
import { hex } from '../common/text.js';
import { bitPattern, type BitPattern } from './bit-field.js';
import { decode } from './decoder.js';
import { DYNAMIC, NEAREST_AWAY } from './float/format.js';
import type { Decoded } from './instruction.js';
import { CSR } from './registers.js';
import { ILLEGAL } from './table.js';

/** A row without a mnemonic covers a whole region of the encoding space. */
type Encodings = [bits: string, mnemonic?: string][];

const register = (funct7: string, funct3: string): string => `${funct7} ----- ----- ${funct3} ----- 0110011`;
const registerWord = (funct7: string, funct3: string): string =>
  `${funct7} ----- ----- ${funct3} ----- 0111011`;
const immediate = (top: string, funct3: string): string => `${top} ----- ${funct3} ----- 0010011`;
const immediateWord = (top: string, funct3: string): string => `${top} ----- ${funct3} ----- 0011011`;
const float = (top: string, funct3 = '---'): string => `${top} ----- ${funct3} ----- 1010011`;
const opcode = (bits: string): string => bits.padStart(32, '-');
/** Floating-point loads and stores, which vectors share. */
const floatAccess = (width: string): string => opcode(`${width}-----0-00111`);

function floatFormat(fmt: string, width: string): Encodings {
  return [
    [floatAccess(width)],
    [float(`----- ${fmt} -----`)],
    [float(`01000 0- 000${fmt}`)],
    [`----- ${fmt} ----- ----- --- ----- 100--11`],
  ];
}

/** The first match wins. */
const EXTENSIONS: Record<string, Encodings> = {
  Zba: [
    [register('0010000', '010'), 'sh1add'],
    [register('0010000', '100'), 'sh2add'],
    [register('0010000', '110'), 'sh3add'],
    [registerWord('0000100', '000'), 'add.uw'],
    [registerWord('0010000', '010'), 'sh1add.uw'],
    [registerWord('0010000', '100'), 'sh2add.uw'],
    [registerWord('0010000', '110'), 'sh3add.uw'],
    [immediateWord('000010 ------', '001'), 'slli.uw'],
  ],
  Zbb: [
    [register('0100000', '111'), 'andn'],
    [register('0100000', '110'), 'orn'],
    [register('0100000', '100'), 'xnor'],
    [register('0000101', '100'), 'min'],
    [register('0000101', '101'), 'minu'],
    [register('0000101', '110'), 'max'],
    [register('0000101', '111'), 'maxu'],
    [register('0110000', '001'), 'rol'],
    [register('0110000', '101'), 'ror'],
    [registerWord('0110000', '001'), 'rolw'],
    [registerWord('0110000', '101'), 'rorw'],
    [immediate('011000 ------', '101'), 'rori'],
    [immediateWord('0110000 -----', '101'), 'roriw'],
    [immediate('0110000 00000', '001'), 'clz'],
    [immediate('0110000 00001', '001'), 'ctz'],
    [immediate('0110000 00010', '001'), 'cpop'],
    [immediate('0110000 00100', '001'), 'sext.b'],
    [immediate('0110000 00101', '001'), 'sext.h'],
    [immediateWord('0110000 00000', '001'), 'clzw'],
    [immediateWord('0110000 00001', '001'), 'ctzw'],
    [immediateWord('0110000 00010', '001'), 'cpopw'],
    [immediate('0010100 00111', '101'), 'orc.b'],
    [immediate('0110101 11000', '101'), 'rev8'],
    ['0000100 00000 ----- 100 ----- 0111011', 'zext.h'],
  ],
  Zbs: [
    [register('0100100', '001'), 'bclr'],
    [register('0100100', '101'), 'bext'],
    [register('0110100', '001'), 'binv'],
    [register('0010100', '001'), 'bset'],
    [immediate('010010 ------', '001'), 'bclri'],
    [immediate('010010 ------', '101'), 'bexti'],
    [immediate('011010 ------', '001'), 'binvi'],
    [immediate('001010 ------', '001'), 'bseti'],
  ],
  Zbc: [
    [register('0000101', '001'), 'clmul'],
    [register('0000101', '010'), 'clmulr'],
    [register('0000101', '011'), 'clmulh'],
  ],
  Zicond: [
    [register('0000111', '101'), 'czero.eqz'],
    [register('0000111', '111'), 'czero.nez'],
  ],
  Zicbom: [
    ['000000000000 ----- 010 00000 0001111', 'cbo.inval'],
    ['000000000001 ----- 010 00000 0001111', 'cbo.clean'],
    ['000000000010 ----- 010 00000 0001111', 'cbo.flush'],
  ],
  Zicboz: [['000000000100 ----- 010 00000 0001111', 'cbo.zero']],
  Zcb: [
    ['100 000 --- -- --- 00', 'c.lbu'],
    ['100 001 --- 0- --- 00', 'c.lhu'],
    ['100 001 --- 1- --- 00', 'c.lh'],
    ['100 010 --- -- --- 00', 'c.sb'],
    ['100 011 --- 0- --- 00', 'c.sh'],
    ['100 111 --- 10 --- 01', 'c.mul'],
    ['100 111 --- 11 000 01', 'c.zext.b'],
    ['100 111 --- 11 001 01', 'c.sext.b'],
    ['100 111 --- 11 010 01', 'c.zext.h'],
    ['100 111 --- 11 011 01', 'c.sext.h'],
    ['100 111 --- 11 100 01', 'c.zext.w'],
    ['100 111 --- 11 101 01', 'c.not'],
  ],
  Zfa: [
    [float('11110 -- 00001', '000'), 'fli'],
    [float('00101 -- -----', '010'), 'fminm'],
    [float('00101 -- -----', '011'), 'fmaxm'],
    [float('01000 -- 00100'), 'fround'],
    [float('01000 -- 00101'), 'froundnx'],
    [float('10100 -- -----', '100'), 'fleq'],
    [float('10100 -- -----', '101'), 'fltq'],
    [float('11000 01 01000', '001'), 'fcvtmod.w.d'],
  ],
  Zfh: floatFormat('10', '001'),
  Q: floatFormat('11', '100'),
  V: [[opcode('1010111')], ...['000', '101', '110', '111'].map((width): [string] => [floatAccess(width)])],
};

const PRIVILEGED: Encodings = [
  ['0001000 00010 00000 000 00000 1110011', 'sret'],
  ['0011000 00010 00000 000 00000 1110011', 'mret'],
  ['0001000 00101 00000 000 00000 1110011', 'wfi'],
  ['0001001 ----- ----- 000 00000 1110011', 'sfence.vma'],
  ['0-10001 ----- ----- 000 00000 1110011', 'hfence'],
  ['0110--- ----- ----- 100 ----- 1110011'],
];

const CUSTOM_OPCODES = ['0001011', '0101011', '1011011', '1111011'];

interface Known extends BitPattern {
  readonly phrase: string;
  readonly extension?: string;
}

function known(bits: string, phrase: string, extension?: string): Known {
  return { ...bitPattern(bits, bits.endsWith('11') ? 32 : 16), phrase, extension };
}

const KNOWN: readonly Known[] = [
  ...Object.entries(EXTENSIONS).flatMap(([extension, encodings]) =>
    encodings.map(([bits, name]) =>
      known(bits, `${name ? `${name}, from` : 'an instruction of'} the ${extension} extension`, extension),
    ),
  ),
  ...PRIVILEGED.map(([bits, name]) => known(bits, `${name ? `${name}, ` : ''}a privileged instruction`)),
  ...CUSTOM_OPCODES.map((bits, i) => known(opcode(bits), `a vendor's instruction (opcode custom-${i})`)),
];

const knownAs = ({ word }: Decoded): Known | undefined =>
  KNOWN.find(({ mask, match }) => (word & mask) === match);

/** The extensions that drem lacks, and whose instructions it can tell. */
export const MISSING_EXTENSIONS = Object.keys(EXTENSIONS);

/** Which of those an instruction belongs to, if any. */
export function missingExtensionOf(op: Decoded): string | undefined {
  return op.instruction === ILLEGAL ? knownAs(op)?.extension : undefined;
}

const VECTOR_CSRS = [0x008, 0x009, 0x00a, 0x00f, 0xc20, 0xc21, 0xc22];

function describeCsrAccess({ imm: number }: Decoded): string {
  const name = Object.entries(CSR).find(([, value]) => value === number)?.[0];
  if (name) return `a write to the read-only CSR ${name}`;
  if (VECTOR_CSRS.includes(number)) return `an access to CSR ${hex(number)}, from the V extension`;
  // Bits 9 and 8 of the number are the lowest privilege level that may use it.
  return `an access to the ${number & 0x300 ? 'privileged' : 'unknown'} CSR ${hex(number)}`;
}

/**
 * A noun phrase for a word that raised 'illegal-instruction', whether on decoding or on execution.
 * A compressed instruction is in the low half.
 */
export function describeIllegal(word: number): string {
  const op = decode(word, 0);
  const { name, operands } = op.instruction;
  if (operands.includes('csr')) return describeCsrAccess(op);
  if (operands.includes('rm') && op.mode > NEAREST_AWAY) {
    return `${name} with a reserved rounding mode${op.mode === DYNAMIC ? ' in frm' : ''}`;
  }
  return knownAs(op)?.phrase ?? 'a reserved encoding';
}
