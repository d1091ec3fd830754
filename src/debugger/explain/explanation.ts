/** What `drem explain` finds. It is plain JSON, with the leader's addresses as `0x` strings. */
import type { BacktraceFrame, CodePlace } from '../../machine/report/places.js';

export const EXPLANATION_VERSION = 1;

/** Bytes `first` to `last` of all that a descriptor gave, counted from 0. */
export interface InputBytes {
  readonly descriptor: number;
  readonly first: number;
  readonly last: number;
}

export interface ExplainedStep {
  /** The use of the bad value comes first. Each later step is earlier in the run. */
  readonly kind: 'use' | 'load' | 'store' | 'syscall' | 'origin';
  /** One plain sentence. */
  readonly message: string;
  readonly thread: number;
  /** How many instructions the leaders had retired, for `monitor seek`. */
  readonly instructions: number;
  readonly at: CodePlace;
  /** The program's own lines that led to it, innermost first, with the C library's left out. */
  readonly source: readonly BacktraceFrame[];
  readonly backtrace: readonly BacktraceFrame[];
}

export interface Explanation {
  readonly version: typeof EXPLANATION_VERSION;
  readonly steps: readonly ExplainedStep[];
  /** The index of the write that most likely did the damage, if any did. */
  readonly fault: number | null;
  /** The input that the bad value is made of. */
  readonly input: readonly InputBytes[];
}

export function describeInput({ descriptor, first, last }: InputBytes): string {
  const bytes = first === last ? `byte ${first}` : `bytes ${first} to ${last}`;
  return `${bytes} of ${descriptor === 0 ? 'standard input' : `descriptor ${descriptor}`}`;
}
