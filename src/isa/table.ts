/** The instruction table: RV64GC in user mode. Where encodings overlap, the earlier row wins. */
import { instruction, type Instruction } from './instruction.js';
import { ATOMIC } from './instructions/atomic.js';
import { CONTROL } from './instructions/control.js';
import { FLOAT_ARITHMETIC } from './instructions/float-arithmetic.js';
import { FLOAT_COMPARE } from './instructions/float-compare.js';
import { FLOAT_CONVERT } from './instructions/float-convert.js';
import { INTEGER } from './instructions/integer.js';
import { LOAD_STORE } from './instructions/load-store.js';
import { MULTIPLY } from './instructions/multiply.js';
import { SYSTEM } from './instructions/system.js';

export const INSTRUCTIONS: readonly Instruction[] = [
  ...INTEGER,
  ...CONTROL,
  ...LOAD_STORE,
  ...MULTIPLY,
  ...ATOMIC,
  ...FLOAT_ARITHMETIC,
  ...FLOAT_COMPARE,
  ...FLOAT_CONVERT,
  ...SYSTEM,
];

export const INSTRUCTIONS_BY_NAME: ReadonlyMap<string, Instruction> = new Map(
  INSTRUCTIONS.map((row) => [row.name, row]),
);

/** What any other word decodes to. */
export const ILLEGAL = instruction({
  name: 'illegal',
  syntax: '',
  bits: '-'.repeat(32),
  unit: 'system',
  execute: (hart) => hart.environment.raise('illegal-instruction'),
});
