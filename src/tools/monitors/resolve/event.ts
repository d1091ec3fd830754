/** One entry of a thread's log (section 2 of the Resolve paper). Entries are reused, so copy what you keep. */
import type { Decoded } from '../../../isa/instruction.js';
import { DISCARD } from '../../../isa/registers.js';
import type { Trace } from '../guest/call-stack.js';
import type { Monitor } from './monitor.js';

/**
 * - `instruction`: it has retired.
 * - `fault`: an instruction whose access trapped. It did nothing.
 * - `kernel`: a system call reads or writes part of one block.
 * - `transfer`: the kernel saves, restores or sets a register. `op` is an instruction that would do the same.
 * - `tool`: the lifeguard logged it, and knows what it means.
 */
export type EventKind = 'instruction' | 'fault' | 'kernel' | 'transfer' | 'tool';

/** The event that carries it must wait for event `number` of `source`. */
export interface Arc {
  readonly source: Monitor;
  readonly number: number;
}

export class Event<Detail = unknown> implements Trace {
  /** Counts from 1 in each thread. */
  number = 0;
  kind: EventKind = 'instruction';
  op: Decoded | undefined = undefined;
  core = 0;
  pc = 0;
  caller: Trace | undefined = undefined;
  destination = DISCARD;

  address = 0;
  sizeBytes = 0;
  reads = false;
  writes = false;
  /** It is a store that has yet to commit, so its arcs are unknown. */
  pending = false;
  arcs: Arc[] | undefined = undefined;
  /** How many writes its first and last blocks had taken once it was performed. */
  firstVersion = 0;
  lastVersion = 0;
  /** For a load that the store buffer served: by byte, the version that the producer made, or else 0. */
  forwardedVersions: number[] | undefined = undefined;
  /** For a buffered store: the loads that it has served, each with the set of their bytes. */
  served: { readonly load: Event; readonly bytes: number }[] | undefined = undefined;

  /** When it was retired or committed, and when its monitor had finished with it, in cycles. */
  readyAt = 0;
  doneAt = 0;

  constructor(
    readonly monitor: Monitor,
    /** What else the lifeguard captures. It keeps its contents when the entry is reused. */
    readonly detail: Detail,
  ) {}

  get thread(): number {
    return this.monitor.thread;
  }

  /** A backtrace that outlives the entry. */
  get trace(): Trace {
    return { pc: this.pc, caller: this.caller };
  }

  reset(number: number, kind: EventKind, cycle: number): void {
    this.number = number;
    this.kind = kind;
    this.readyAt = cycle;
    this.destination = DISCARD;
    this.op = this.arcs = this.forwardedVersions = this.served = undefined;
    this.reads = this.writes = this.pending = false;
    this.sizeBytes = 0;
  }
}
