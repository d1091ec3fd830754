/**
 * A scenario: a victim, the input that attacks it, and the marker that shows success. It is plain data,
 * the same whether bundled, generated or read from a user's file. docs/security.md describes the format.
 */
import type { RunOptions } from '../machine/options.js';
import type { Diversity } from '../os/loader/layout.js';

export const SCENARIO_VERSION = 1;

export const VERDICTS = ['succeeded', 'stopped', 'crashed', 'harmless'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** A whole number, or a sum of numbers, symbols, `REGISTER@FUNCTION` and `$leak`. */
export type Expression = string | number;

export interface ValuePiece {
  readonly value: Expression;
  /** How many of its low bytes to send. Default: 8. */
  readonly bytes?: number;
  /** `other` takes addresses from the replica that the attack is not aimed at. */
  readonly replica?: 'aimed' | 'other';
  /** The attacker does not know this many of the highest bits sent, and restarts the victim for each guess. */
  readonly guessBits?: number;
}

export type PlainPiece =
  | { readonly text: string; readonly repeat?: number }
  | { readonly hex: string; readonly repeat?: number }
  | { readonly fill: Expression }
  | { readonly assembly: readonly string[] }
  | ValuePiece;

export type Piece =
  | PlainPiece
  /** One byte of length, then the pieces. */
  | { readonly counted: readonly PlainPiece[] }
  /** Sends nothing more until the victim prints this text and a hexadecimal number, which becomes `$leak`. */
  | { readonly leakAfter: string };

/** The attack has succeeded if either is seen. */
export interface Goal {
  readonly output?: string;
  readonly exitCode?: number;
}

/** All that it takes to run an attack. */
export interface Plan {
  /** The victim's path, and its working directory. */
  readonly program: string;
  readonly cwd: string;
  readonly args: readonly string[];
  /** The victim's standard input, which is all that the attacker controls. */
  readonly input: readonly Piece[];
  readonly goal: Goal;
  readonly maxInstructions: number;
  /** What it runs on, unless the user chooses otherwise. */
  readonly machine?: Pick<RunOptions, 'memoryModel' | 'pairs'>;
}

export interface Scenario extends Plan {
  readonly name: string;
  readonly title: string;
  /** A line on the attack, and a line on what DREM makes of it. */
  readonly explanation: readonly string[];
  /** The verdict under DREM, and under `block` and strict `fine` if those differ from `fine`. A scenario that expects `harmless` is a benign control. */
  readonly expected: Readonly<
    Record<'page' | 'fine', Verdict> & Partial<Record<'block' | 'strict', Verdict>>
  >;
}

export const isBenign = ({ expected }: Scenario): boolean => expected.page === 'harmless';

export const expectedUnder = (
  { expected }: Scenario,
  { diversity, strict }: { diversity: Diversity; strict: boolean },
): Verdict =>
  (strict && diversity === 'fine' ? expected.strict : undefined) ?? expected[diversity] ?? expected.fine;

/** A scenario that has another verdict on one replica, with the layout known, is broken. */
export const expectedUnprotected = (scenario: Scenario): Verdict =>
  isBenign(scenario) ? 'harmless' : 'succeeded';

export const plainPieces = (input: readonly Piece[]): PlainPiece[] =>
  input.flatMap((piece) => ('counted' in piece ? piece.counted : 'leakAfter' in piece ? [] : [piece]));

/** How many bits the attacker must guess. */
export const unknownBits = ({ input }: Pick<Plan, 'input'>): number =>
  plainPieces(input).reduce((sum, piece) => sum + ('value' in piece ? (piece.guessBits ?? 0) : 0), 0);
