/**
 * What generated code and the rest of the machine agree on.
 *
 * Registers stay in the arena, so the interpreter can take over at any instruction. Three counters
 * travel in locals: the ticks left before the core's deadline, the low half of its count of retired
 * instructions, and its IC. A block charges the first two for all its instructions as it starts.
 */
import type { BlockTable } from './block-table.js';
import type { Cells } from './cells.js';
import type { OffsetTable } from './offset-table.js';
import type { Callee } from './routine.js';
import type { Signature } from './wasm-module.js';
import { F64, I32, I64 } from './wasm.js';

/** The machine that code is generated for. Offsets in a core count from its hart's, and are alike in all cores. */
export interface Target {
  readonly lineBytes: number;
  readonly offsets: { readonly ic: number; readonly attention: number; readonly lineTable: number };
  /** Where in a core the instruction cache's most recently used tag is, for a line's set. */
  frontTagOffset(line: number): number;
  /** Where in a core the state of `lr` and `sc` is, and the count of failures from which an `lr` is guarded. */
  readonly reservation: Readonly<Record<'line' | 'address' | 'failures' | 'guardedFrom', number>>;
  /** Some accesses must be shown to the replayer. */
  readonly replays: boolean;
  /** Absent under sequential consistency. Generated code runs only while the store buffer is empty. */
  readonly storeBuffer?: {
    /** Where in a core the word is that says whether a store's miss may be in flight. */
    readonly postedOffset: number;
    /** A store that hits may commit as it retires. */
    readonly bypasses: boolean;
  };
  /** Absent when there is one replica. */
  readonly pair?: {
    readonly role: 'leader' | 'follower';
    /** Capacities of the rings of the I-FIFO and of the flight recorder; powers of two. */
    readonly records: number;
    readonly results: number;
    /** The flight recorder's ring, from the start of the I-FIFO's. */
    readonly resultsOffset: number;
    /** Absent in a strict run, which sends and checks no operands. */
    readonly offsets?: OffsetTable;
    /** Present under `block` diversity. */
    readonly blocks?: BlockTable;
    /** What the leader's I-FIFO record says when this replica goes to `pc`. */
    recordFor(pc: number): number;
  };
}

/** What generated code is given to work with. */
export interface Runtime {
  /** The low half of the count of retired instructions at which the running core must leave generated code. */
  readonly limit: Cells;
  /** Where the running core's I-FIFO ring is. */
  readonly iFifo: Cells;
  readonly interpret: Callee;
  readonly fetch: Callee;
  readonly missOnLoad: Callee;
  readonly missOnStore: Callee;
}

/** In place of a budget: the interpreter has taken the core over, or its turn has ended. */
export const STOPPED = -(2 ** 30);

/**
 * (core, block, budget, count, IC) to (next, budget, count, IC). `next` is the address of a jump table
 * entry, or a site's number negated, or NO_SITE when the core has been stopped.
 */
export const REGION: Signature = { parameters: [I32, I32, I32, I32, F64], results: [I32, I32, I32, F64] };

/** (site, budget, count, IC) to the budget. The interpreter executes one instruction, and leaves the IC in the core. */
export const INTERPRET: Signature = { parameters: [I32, I32, I32, F64], results: [I32] };

/** (line, budget, count) to the budget. Brings a line of code to the front of its set. */
export const FETCH: Signature = { parameters: [I32, I32, I32], results: [I32] };

/**
 * (address, size less one, site, budget, count, IC) to (budget, interpreted). Either the line table now
 * has an entry for the access, or `interpreted` is 1 and the instruction has been through INTERPRET.
 */
export const MISS: Signature = { parameters: [I64, I32, I32, I32, I32, F64], results: [I32, I32] };
