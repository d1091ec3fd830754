/** Encodes one instruction from its row in the table. Each notation is read as the disassembler prints it. */
import { DremError } from '../../common/errors.js';
import type { Instruction } from '../instruction.js';
import { OPERANDS, ORDERING_SUFFIXES, ROUNDING_NAMES, type Operand } from '../operands.js';
import { CSR, F_NAMES, X_NAMES } from '../registers.js';
import { INSTRUCTIONS_BY_NAME } from '../table.js';
import { evaluate, inRange, ofWidth, type Resolve } from './syntax.js';

function registers(names: readonly string[], prefix: string): [string, number][] {
  return names.flatMap((name, i): [string, number][] => [
    [name, i],
    [`${prefix}${i}`, i],
  ]);
}

export const X_NUMBERS = new Map([...registers(X_NAMES, 'x'), ['fp', X_NAMES.indexOf('s0')]]);
const F_NUMBERS = new Map(registers(F_NAMES, 'f'));
const CSR_NUMBERS = new Map(Object.entries(CSR));
const MODE_NUMBERS = new Map(ROUNDING_NAMES.map((name, mode) => [name, mode]));

function lookUp(numbers: Map<string, number>, text: string, kind: string, examples: string): bigint {
  const number = numbers.get(text);
  if (number === undefined) throw new DremError(`"${text}" is not ${kind}.`, `Use ${examples}.`);
  return BigInt(number);
}

function fenceSet(text: string): number {
  if (!/^(0|i?o?r?w?)$/.test(text)) {
    throw new DremError(`"${text}" is not a set of accesses.`, 'Use letters of "iorw", in that order.');
  }
  return [...'iorw'].reduce((bits, letter) => 2 * bits + (text.includes(letter) ? 1 : 0), 0);
}

const NOTATIONS: Record<Operand['notation'], (text: string, resolve: Resolve) => bigint> = {
  x: (text) => lookUp(X_NUMBERS, text, 'an integer register', 'x0 to x31, or a name such as a0'),
  f: (text) => lookUp(F_NUMBERS, text, 'a floating-point register', 'f0 to f31, or a name such as fa0'),
  // The offset in `(sp)` may be left out.
  number: (text, resolve) => evaluate(text || '0', resolve),
  upper: (text, resolve) => ofWidth(evaluate(text, resolve), 20) << 12n,
  target: (text, resolve) => BigInt.asIntN(64, evaluate(text, resolve) - BigInt(resolve('.'))),
  csr: (text, resolve) =>
    /^\d/.test(text) ? evaluate(text, resolve) : lookUp(CSR_NUMBERS, text, 'a known CSR', 'its number'),
  rounding: (text) => lookUp(MODE_NUMBERS, text, 'a rounding mode', 'rne, rtz, rdn, rup, rmm or dyn'),
  sets: (text) => BigInt(text.split(',').reduce((bits, set) => 16 * bits + fenceSet(set), 0)),
  ordering: (text) => BigInt(ORDERING_SUFFIXES.indexOf(text)),
};

/** The operand's bits. Its range and its step are read off the field itself. */
function place({ bits }: Operand, value: bigint): number {
  const least = Math.min(0, bits.extract(1 << 31));
  const greatest = bits.extract(-1) - least;
  const step = greatest & -greatest;
  const number = Number(inRange(value, BigInt(least), BigInt(greatest)));
  if (number % step !== 0) throw new DremError(`${number} is misaligned.`, `Use a multiple of ${step}.`);
  return bits.insert(number);
}

const shapes = new Map<Instruction, RegExp>();

/** Matches the row's operands, joined by commas, with a group for each but the ordering. */
function shapeOf(row: Instruction): RegExp {
  let shape = shapes.get(row);
  if (!shape) {
    const pattern = row.syntax.replace(/aqrl|\s/g, '').replace(/\w+\(?|[()]/g, (token) => {
      if (token === '(' || token === ')') return `\\${token}`;
      if (token.endsWith('(')) return '([^,()]*)\\(';
      return token === 'sets' ? '([^,]+,[^,]+)' : '([^,()]+)';
    });
    shape = new RegExp(`^${pattern}$`);
    shapes.set(row, shape);
  }
  return shape;
}

export function encode(mnemonic: string, operands: readonly string[], resolve: Resolve): number {
  const ordering = /\.(aq|rl|aqrl)$/.exec(mnemonic)?.[0] ?? '';
  const row = INSTRUCTIONS_BY_NAME.get(mnemonic.slice(0, mnemonic.length - ordering.length));
  const ordered = row?.operands[0] === 'aqrl';
  if (!row || (ordering && !ordered)) {
    throw new DremError(
      `"${mnemonic}" is not a known instruction.`,
      'Use an RV64G mnemonic, or give the encoding with .2byte or .4byte.',
    );
  }
  const omitsMode = row.operands.includes('rm') && operands.length === row.operands.length - 1;
  const texts = shapeOf(row)
    .exec([...operands, ...(omitsMode ? ['dyn'] : [])].join(','))
    ?.slice(1);
  if (!texts) {
    const usage = `${row.name} ${row.syntax.replace('aqrl ', '')}`.trimEnd();
    throw new DremError(`The operands do not suit ${mnemonic}.`, `Write it as "${usage}".`);
  }
  if (ordered) texts.unshift(ordering);
  return row.operands.reduce((word, name, i) => {
    const operand = OPERANDS[name];
    return word | place(operand, NOTATIONS[operand.notation](texts[i].trim(), resolve));
  }, row.match);
}
