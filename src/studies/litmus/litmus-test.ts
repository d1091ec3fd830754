/** A litmus test, as the herd tools describe one: an initial state, a few threads, and a question about the end. */
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';

/** Something that holds a value: a thread's register, or an element of a shared variable. */
export type Location =
  | { readonly thread: number; readonly register: number }
  | { readonly variable: string; readonly index?: number };

/** A number, the address of a variable, or that of a thread's label. */
export type Value =
  | bigint
  | { readonly variable: string }
  | { readonly thread: number; readonly label: string; readonly line: number };

export interface IntegerType {
  readonly sizeBytes: number;
  readonly signed: boolean;
}

export interface Variable {
  /** Undefined if the test does not declare it. */
  type: IntegerType | undefined;
  elements: number;
}

export type Proposition =
  | boolean
  | { readonly location: Location; readonly equals: Value }
  | { readonly not: Proposition }
  | { readonly all: readonly Proposition[] }
  | { readonly any: readonly Proposition[] };

export type Quantifier = 'exists' | '~exists' | 'forall';

/** One cell of a thread's column. */
export interface Statement {
  readonly line: number;
  readonly text: string;
}

export interface LitmusTest {
  /** Stands for it in errors. */
  readonly path: string;
  readonly name: string;
  readonly variables: ReadonlyMap<string, Variable>;
  /** Declared registers, by `nameOf`. */
  readonly registerTypes: ReadonlyMap<string, IntegerType>;
  /** Whatever is not here starts at zero. */
  readonly initial: readonly { readonly location: Location; readonly value: Value }[];
  readonly threads: readonly (readonly Statement[])[];
  /** What an outcome consists of: the `locations` clause, and all that the condition names. */
  readonly observed: readonly Location[];
  /** Runs that end otherwise are not counted. */
  readonly filter: Proposition;
  readonly quantifier: Quantifier;
  readonly condition: Proposition;
  readonly conditionText: string;
}

export function nameOf(location: Location): string {
  if ('register' in location) return `${location.thread}:x${location.register}`;
  return location.index === undefined ? location.variable : `${location.variable}[${location.index}]`;
}

export function locationsIn(proposition: Proposition): Location[] {
  if (typeof proposition === 'boolean') return [];
  if ('location' in proposition) return [proposition.location];
  if ('not' in proposition) return locationsIn(proposition.not);
  return ('all' in proposition ? proposition.all : proposition.any).flatMap(locationsIn);
}

export function holds(proposition: Proposition, has: (location: Location, value: Value) => boolean): boolean {
  if (typeof proposition === 'boolean') return proposition;
  if ('location' in proposition) return has(proposition.location, proposition.equals);
  if ('not' in proposition) return !holds(proposition.not, has);
  if ('all' in proposition) return proposition.all.every((part) => holds(part, has));
  return proposition.any.some((part) => holds(part, has));
}

export const errorAt = (path: string, line: number, problem: string, remedy: string): DremError =>
  new DremError(printable(`${path}:${line}: ${problem}`), printable(remedy));
