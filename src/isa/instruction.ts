/** A row of the instruction table. One row serves the decoder, the interpreter and the disassembler. */
import { bitPattern, type BitPattern } from './bit-field.js';
import type { Hart } from './hart.js';
import { OPERANDS, type Fields, type OperandName } from './operands.js';

/** What an instruction occupies, which decides its cost in time. */
export type Unit =
  | 'integer'
  | 'multiply'
  | 'divide'
  | 'float'
  | 'floatDivide'
  | 'load'
  | 'store'
  | 'atomic'
  | 'branch'
  | 'jump'
  | 'system';

/** An instruction decoded at a known address. A compressed one appears as its expansion. */
export interface Decoded extends Readonly<Fields> {
  readonly instruction: Instruction;
  /** The row's `execute`, one load nearer. */
  readonly execute: Execute;
  readonly word: number;
  readonly lengthBytes: number;
  readonly pc: number;
  /** `imm` again, for 64-bit arithmetic. */
  readonly imm64: bigint;
}

export type Execute = (hart: Hart, op: Decoded) => void;

export interface Row {
  readonly name: string;
  /** The operands as assembly language lays them out, by their names in `OPERANDS`. */
  readonly syntax: string;
  readonly bits: string;
  readonly unit: Unit;
  readonly execute: Execute;
}

export interface Instruction extends Row, BitPattern {
  readonly operands: readonly OperandName[];
}

export function instruction(row: Row): Instruction {
  const operands = (row.syntax.match(/\w+/g) ?? []) as OperandName[];
  const unknown = operands.find((name) => !(name in OPERANDS));
  if (unknown) throw new Error(`${row.name} has an unknown operand, ${unknown}`);
  return { ...row, ...bitPattern(row.bits, 32), operands };
}

/** Makes rows that share their operands and their unit. */
export function family(
  syntax: string,
  unit: Unit,
): (name: string, bits: string, execute: Execute) => Instruction {
  return (name, bits, execute) => instruction({ name, syntax, bits, unit, execute });
}
