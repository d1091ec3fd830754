/** Checks on what a user chose. Each returns its value, or throws a `DremError` that says what is allowed. */
import { DremError } from './errors.js';
import { closest } from './suggest.js';
import { printable } from './text.js';

export function oneOf<Name extends string>(what: string, value: string, names: readonly Name[]): Name {
  if (names.includes(value as Name)) return value as Name;
  const guess = closest(String(value), names);
  const remedy = `${guess ? `Did you mean ${guess}? ` : ''}Choose from: ${names.join(', ')}.`;
  throw new DremError(`There is no ${what} "${printable(String(value))}".`, remedy);
}

export function wholeNumber(what: string, value: number, min: number, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `from ${min} up to 2^53` : `from ${min} to ${max}`;
  throw new DremError(`The ${what} cannot be ${printable(String(value))}.`, `Give a whole number ${range}.`);
}
