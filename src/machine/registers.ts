/** One thread's registers in one replica, read from the bytes of a hart's state. */
import { Arena } from '../common/arena.js';
import { HART, Hart, type Environment } from '../isa/hart.js';
import type { Machine } from './machine.js';

let scratch: Hart | undefined;

export interface Registers {
  readonly pc: bigint;
  /** Unsigned. */
  readonly x: readonly bigint[];
  /** Their bits. */
  readonly f: readonly bigint[];
  readonly fcsr: number;
}

export function registersIn(state: Uint8Array): Registers {
  // It never executes, so it needs no environment.
  const hart = (scratch ??= new Hart(new Arena(2 * HART.sizeBytes), {} as Environment));
  hart.state.set(state);
  const f = Array.from(hart.f, (bits) => BigInt.asUintN(64, bits));
  return { pc: hart.exactPc, x: [...hart.xUnsigned.subarray(0, f.length)], f, fcsr: hart.fcsr };
}

/** Undefined unless that thread is living, and the machine has that replica. */
export function registersOf({ kernel }: Machine, thread: number, replica: number): Registers | undefined {
  const found = [...kernel.process.threads.values()].find(({ index }) => index === thread);
  const hart = (found?.cpu?.harts ?? found?.saved)?.at(replica);
  return hart && registersIn(hart.state);
}
