/** The text of assembly language: statements, strings and expressions. */
import { DremError } from '../../common/errors.js';

export interface Statement {
  /** Counted from 1. */
  readonly line: number;
  readonly labels: readonly string[];
  /** The mnemonic or directive, or '' after a lone label. */
  readonly name: string;
  readonly operands: readonly string[];
}

/** Gives a label's address. */
export type Resolve = (label: string) => number;

/** Statements end at a newline or `;`. Comments run from `#` or `//` to the end of the line. */
export function parse(source: string): Statement[] {
  return source.split('\n').flatMap((text, index) => {
    const statements: string[][] = [['']];
    for (const [token] of text.matchAll(/"(?:\\.|[^"\\])*"|\/\/|[^"#/;,]+|./g)) {
      const pieces = statements[statements.length - 1];
      if (token === '#' || token === '//') break;
      if (token === ';') statements.push(['']);
      else if (token === ',') pieces.push('');
      else pieces[pieces.length - 1] += token;
    }
    return statements.map(([head, ...rest]) => {
      const [, labels, name, first] = /^((?:\s*[\w.$]+:)*)\s*([^\s"]*)(.*)$/s.exec(head) ?? [];
      const operands = [first, ...rest].map((operand) => operand.trim());
      return {
        line: index + 1,
        labels: labels.match(/[\w.$]+/g) ?? [],
        name,
        operands: operands.length === 1 && operands[0] === '' ? [] : operands,
      };
    });
  });
}

/** A sum of numbers (decimal, `0x`, `0b`) and labels, such as `end - start + 4`. */
export function evaluate(text: string, resolve: Resolve): bigint {
  if (!/^[-+]?\s*[\w.$]+(\s*[-+]\s*-?[\w.$]+)*$/.test(text)) {
    throw new DremError(`"${text}" is not a value.`, 'Write a number, a label, or a sum of those.');
  }
  let sum = 0n;
  for (const [, signs, term] of text.matchAll(/([-+\s]*)([\w.$]+)/g)) {
    const value = /^(\d+|0x[\da-f]+|0b[01]+)$/i.test(term) ? BigInt(term) : BigInt(resolve(term));
    sum += signs.split('-').length % 2 === 0 ? -value : value;
  }
  return sum;
}

export function inRange(value: bigint, least: bigint, greatest: bigint): bigint {
  if (value >= least && value <= greatest) return value;
  throw new DremError(`${value} is out of range.`, `Use a value from ${least} to ${greatest}.`);
}

/** Accepts both the signed and the unsigned reading of a value of this width. */
export function ofWidth(value: bigint, widthBits: number): bigint {
  const count = 1n << BigInt(widthBits);
  return BigInt.asIntN(widthBits, inRange(value, -count / 2n, count - 1n));
}

const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t', '\\': '\\', '"': '"' };

/** The UTF-8 bytes of a quoted string. An octal or `\x` escape stands for one byte. */
export function stringBytes(text: string): number[] {
  if (!/^"(\\.|[^"\\])*"$/.test(text)) {
    throw new DremError(`${text} is not a string.`, 'Enclose it in double quotes.');
  }
  const pieces = text.slice(1, -1).matchAll(/\\x([\da-fA-F]{1,2})|\\([0-7]{1,3})|\\(.)|[^\\]+/g);
  return [...pieces].flatMap(([piece, hexadecimal, octal, escape]) => {
    if (hexadecimal) return [parseInt(hexadecimal, 16)];
    if (octal) return [Number(inRange(BigInt(`0o${octal}`), 0n, 255n))];
    const plain = escape ? ESCAPES[escape] : piece;
    if (plain) return [...new TextEncoder().encode(plain)];
    throw new DremError(`${piece} is not an escape.`, 'Use \\n, \\r, \\t, \\\\, \\", \\0 or \\xHH.');
  });
}
