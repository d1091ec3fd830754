/** What a monitor tells shadow memory, and what it is shown of each access. */
import type { Hart } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import type { Core } from '../../../chip/core.js';
import type { MemoryUse } from '../common/operands.js';
import type { Trace } from '../guest/call-stack.js';
import type { Plane } from './layout.js';
import type { ShadowMap } from './shadow-map.js';

export const MAX_ACCESS_BYTES = 8;

/** One instruction's access. The objects are reused: keep none. */
export class Access {
  pc = NaN;
  address = NaN;
  sizeBytes = 0;
  thread = 0;
  /** Its base register. */
  base = 0;
  /** An AMO does both. An `sc` that fails makes no access. */
  loads = false;
  stores = false;
  /** Bit n is set if a load took its byte n from the store buffer. */
  forwardedBytes = 0;
  /** Physical addresses. */
  firstByte = 0;
  lastByte = 0;
  /** For each carried map, the tags that go with the bytes that it loaded, and with those that it stores. */
  readonly loaded: Int32Array[];
  readonly stored: Int32Array[];

  constructor(
    /** Tells the objects apart, so that a monitor can keep something of its own for each. */
    readonly id: number,
    readonly core: Core,
    public use: MemoryUse,
    maps: number,
  ) {
    this.loaded = Array.from({ length: maps }, () => new Int32Array(MAX_ACCESS_BYTES));
    this.stored = Array.from({ length: maps }, () => new Int32Array(MAX_ACCESS_BYTES));
  }
}

/** Code that runs just before an instruction. If the instruction stalls, it runs again. */
export type Instrumentation = (hart: Hart, core: Core) => void;

/** One function that calls both, or the one that there is. */
export function inSequence(
  first: Instrumentation | undefined,
  second: Instrumentation | undefined,
): Instrumentation | undefined {
  if (!first || !second) return first ?? second;
  return (hart, core) => {
    first(hart, core);
    second(hart, core);
  };
}

export interface ShadowMonitor {
  readonly planes: readonly Plane[];
  /** It has code to run for instructions that make no access, which costs an issue slot for each. */
  readonly followsRegisters?: boolean;
  /** Called once for each instruction in the program, as it is first fetched. */
  instrument?(op: Decoded): Instrumentation | undefined;
  /** Every later call is about this thread, until the next of these. */
  select?(thread: number): void;
  /** The kernel has replaced all its registers, to start a signal's handler or to return from one. */
  registersReplaced?(): void;
  /** The instruction has made its access or, under total store order, put its store in the buffer. */
  retired?(access: Access): void;
  /** It faulted instead. */
  faulted?(access: Access): void;
  /**
   * The shadow accesses, a step after the real one. `loaded` is ready, and `stored` is written once this returns.
   * It comes before the thread's next instruction, except for a buffered store, where it follows the commit.
   */
  shadow?(access: Access): void;
}

/** A map whose tags travel with the data, and its place in `Access.loaded` and `Access.stored`. */
export interface Carried {
  readonly map: ShadowMap;
  readonly slot: number;
  /** It only says more about this other map's tags, and is left alone where those are all 0. */
  readonly annotates: Carried | undefined;
}

/** When and where a monitor found something. */
export interface Moment {
  readonly thread: number;
  readonly core: Core;
  readonly trace: Trace;
}
