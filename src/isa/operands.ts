/** Every kind of operand: where its bits are, and which field of a decoded instruction it fills. */
import { bitField, type BitField } from './bit-field.js';

export interface Fields {
  rd: number;
  rs1: number;
  rs2: number;
  rs3: number;
  /** An immediate, a CSR number or a fence's sets. */
  imm: number;
  /** The rounding mode, or an atomic's ordering bits. */
  mode: number;
}

export interface Operand {
  readonly field: keyof Fields;
  readonly bits: BitField;
  /** How assembly language writes it. */
  readonly notation: 'x' | 'f' | 'number' | 'upper' | 'target' | 'csr' | 'rounding' | 'sets' | 'ordering';
}

const rd = bitField({ 11: '4:0' });
const rs1 = bitField({ 19: '4:0' });
const rs2 = bitField({ 24: '4:0' });

export const OPERANDS = {
  rd: { field: 'rd', bits: rd, notation: 'x' },
  rs1: { field: 'rs1', bits: rs1, notation: 'x' },
  rs2: { field: 'rs2', bits: rs2, notation: 'x' },
  fd: { field: 'rd', bits: rd, notation: 'f' },
  fs1: { field: 'rs1', bits: rs1, notation: 'f' },
  fs2: { field: 'rs2', bits: rs2, notation: 'f' },
  fs3: { field: 'rs3', bits: bitField({ 31: '4:0' }), notation: 'f' },
  immI: { field: 'imm', bits: bitField({ 31: '11:0' }, 'signed'), notation: 'number' },
  immS: { field: 'imm', bits: bitField({ 31: '11:5', 11: '4:0' }, 'signed'), notation: 'number' },
  immB: { field: 'imm', bits: bitField({ 31: '12|10:5', 11: '4:1|11' }, 'signed'), notation: 'target' },
  immU: { field: 'imm', bits: bitField({ 31: '31:12' }, 'signed'), notation: 'upper' },
  immJ: { field: 'imm', bits: bitField({ 31: '20|10:1|11|19:12' }, 'signed'), notation: 'target' },
  shamt: { field: 'imm', bits: bitField({ 25: '5:0' }), notation: 'number' },
  shamtW: { field: 'imm', bits: bitField({ 24: '4:0' }), notation: 'number' },
  csr: { field: 'imm', bits: bitField({ 31: '11:0' }), notation: 'csr' },
  uimm: { field: 'rs1', bits: rs1, notation: 'number' },
  rm: { field: 'mode', bits: bitField({ 14: '2:0' }), notation: 'rounding' },
  sets: { field: 'imm', bits: bitField({ 27: '7:0' }), notation: 'sets' },
  aqrl: { field: 'mode', bits: bitField({ 26: '1:0' }), notation: 'ordering' },
} as const satisfies Record<string, Operand>;

export type OperandName = keyof typeof OPERANDS;

/** Indexed by the `rm` field. Modes 5 and 6 are reserved. */
export const ROUNDING_NAMES = ['rne', 'rtz', 'rdn', 'rup', 'rmm', '5', '6', 'dyn'];
/** Mnemonic suffixes, indexed by the `aqrl` field. */
export const ORDERING_SUFFIXES = ['', '.rl', '.aq', '.aqrl'];
