/**
 * What generated code and the rest of the machine agree on.
 *
 * Registers stay in the arena, so the interpreter can take over at any instruction. Three counters
 * travel in locals: the ticks left before the core's deadline, the low half of its count of retired
 * instructions, and its IC. A block charges the first two for all its instructions as it starts.
 */
import type { Block } from '../memory/code-cache.js';
import type { Signature } from './wasm-module.js';
import { F64, I32, Local } from './wasm.js';

/** The machine that code is generated for. Offsets in a core count from its hart's, and are alike in all cores. */
export interface Target {
  readonly lineBytes: number;
  readonly offsets: { readonly ic: number; readonly attention: number; readonly lineTable: number };
  /** Where in a core the instruction cache's most recently used tag is, for a line's set. */
  frontTagOffset(line: number): number;
  /** Some accesses must be shown to the replayer. */
  readonly replays: boolean;
  /** Absent when there is one replica. */
  readonly pair?: {
    readonly role: 'leader' | 'follower';
    /** Capacities of the rings of the I-FIFO and of the flight recorder; powers of two. */
    readonly records: number;
    readonly results: number;
    /** The flight recorder's ring, from the start of the I-FIFO's. */
    readonly resultsOffset: number;
    /** What the leader's I-FIFO record says when this replica goes to `pc`. */
    recordFor(pc: number): number;
  };
}

/** 32-bit words that describe the current turn, at a fixed place in the arena. */
export const MAILBOX = { budget: 0, count: 1, limit: 2, iFifo: 3, words: 4 } as const;

/** A site's `index` when its block has not been fetched yet. */
export const UNFETCHED = -1;

/** A place where generated code calls on the machine, or leaves. */
export interface Site {
  readonly pc: number;
  /** Undefined when the code leaves for a block that it has no way into. */
  readonly block: Block | undefined;
  /** The instruction that is next. */
  readonly index: number;
  /** What the counters have been charged for beyond this place. */
  readonly prepaidTicks: number;
  readonly prepaidInstructions: number;
}

/**
 * Does at a site what generated code cannot: fetches the block's line, or executes one instruction.
 * It returns the new budget, or STOPPED if the core's turn ended there.
 */
export type Assist = (site: number, budget: number, count: number) => number;
export const STOPPED = -(2 ** 30);
/** What the dispatcher returns in place of a site after that. */
export const NO_SITE = 0;

export const TYPES: readonly Signature[] = [
  // A region takes the locals below and returns where to go next, then the three counters.
  { parameters: [I32, I32, I32, I32, F64], results: [I32, I32, I32, F64] },
  { parameters: [I32, I32, I32], results: [I32] },
];
export const REGION_TYPE = 0;
export const ASSIST_TYPE = 1;

export const CORE = new Local(0);
/** On entry, which block to start at. On leaving, a jump table entry's address, or a site's number negated. */
export const NEXT = new Local(1);
export const BUDGET = new Local(2);
export const COUNT = new Local(3);
export const IC = new Local(4);
