/** The sums in which a scenario writes addresses and lengths, such as `sp@greet - 8` or `unlock + 4`. */
import { X_NAMES } from '../isa/registers.js';

export type Operand =
  | { readonly kind: 'number'; readonly value: bigint }
  | { readonly kind: 'symbol'; readonly name: string }
  /** A register's value when a function is first entered. */
  | { readonly kind: 'register'; readonly register: number; readonly name: string }
  /** The address that the victim last gave away. */
  | { readonly kind: 'leak' };

export type Term = Operand & { readonly sign: bigint };

const LEAK = '$leak';

/** Throws a `SyntaxError` whose message is a clause. */
export function parseExpression(source: string | number): Term[] {
  // A sum that was pasted from a document may have a dash for a minus.
  const text = String(source).trim().replace(/[–−]/g, '-');
  const [, ...parts] = (/^[+-]/.test(text) ? text : `+${text}`).split(/([+-])/);
  const terms: Term[] = [];
  for (let at = 0; at < parts.length; at += 2) {
    terms.push({ sign: parts[at] === '-' ? -1n : 1n, ...parseOperand(parts[at + 1].trim()) });
  }
  return terms;
}

function parseOperand(text: string): Operand {
  if (text === LEAK) return { kind: 'leak' };
  if (/^(\d+|0x[\da-f]+)$/i.test(text)) return { kind: 'number', value: BigInt(text) };
  const [, registerName, name] = /^(?:(\w+)@)?([a-z_.][\w.$]*)$/i.exec(text) ?? [];
  if (name === undefined)
    throw new SyntaxError(`"${text}" is not a number, a symbol, REGISTER@FUNCTION or ${LEAK}`);
  if (registerName === undefined) return { kind: 'symbol', name };
  const register = X_NAMES.indexOf(registerName);
  if (register < 0) throw new SyntaxError(`"${registerName}" is not a register such as sp or a0`);
  return { kind: 'register', register, name };
}
