/**
 * What a tool gives the trailing monitors to run. Its metadata is a whole number, the label, for each byte
 * of memory, and whatever it likes for each register. Labels start as 0.
 */
import type { Core } from '../../../chip/core.js';
import type { CallStack } from '../guest/call-stack.js';
import type { Event } from './event.js';

/** The metadata of one thread's registers, numbered as `destinationOf` does. */
export interface Registers {
  save(register: number): readonly number[];
  restore(register: number, saved: readonly number[]): void;
  clearAll(): void;
}

export interface Lifeguard<File extends Registers = Registers, Detail = unknown> {
  /** Unless they are `shared`, they only hold private versions while a cycle is being resolved. */
  newRegisters(shared: boolean): File;
  newDetail(): Detail;
  /** Fills in the detail of an instruction that has just retired or faulted. Only this may look at the machine. */
  capture?(event: Event<Detail>, core: Core, stack: CallStack): void;
  /**
   * The event's handler. `bytes` comes with the labels that it loads, and must leave with those that it
   * stores. Of `registers` it may read the event's sources, and must write its destination. While a cycle
   * is being resolved, events come in dataflow order and both are private versions.
   */
  propagate(event: Event<Detail>, registers: File, bytes: Float64Array): void;
  /** Called for each access after `propagate`. Conflicting accesses come in the order that memory took them. */
  accessed?(event: Event<Detail>): void;
  /** A label in the shared memory has changed. There is no event when memory is unmapped. */
  replaced?(old: number, label: number, event: Event<Detail> | undefined): void;
  /** The shared state is consistent again, after an event or a whole cycle. */
  settled?(): void;
  /** Pages have been unmapped or emptied. Every event before that has been handled. */
  discarded?(start: number, end: number): void;
}
