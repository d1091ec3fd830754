/** A row of the system-call table. Comparison, replication and tracing all follow from its arguments. */
import type { Process } from '../process.js';
import type { Granularity, Word } from '../replicas.js';
import type { Thread } from '../thread.js';
import type { UserMemory } from '../user-memory.js';
import type { Blocking } from '../wait.js';

export interface Call {
  readonly process: Process;
  readonly thread: Thread;
  readonly memory: UserMemory;
  /** Registers a0 to a5. */
  readonly registers: readonly Word[];
}

/** A kind of argument. */
export interface Argument<Value> {
  /** Compares the replicas' register, and any memory that it hands over, and returns the one value. */
  decode(call: Call, index: number): Value;
  /** For `--strace`, once the call has returned. */
  show(value: Value): string;
}

export type Result = number | bigint;

type Values<Arguments> = {
  [Index in keyof Arguments]: Arguments[Index] extends Argument<infer Value> ? Value : never;
};

export interface Syscall<Arguments extends readonly Argument<unknown>[] = readonly Argument<unknown>[]> {
  readonly number: number;
  readonly name: string;
  readonly args: Arguments;
  /** Set when the result is an address, which the follower gets the counterpart of. */
  readonly returnsAddress?: Granularity;
  /** Set when the call loads all registers itself, and has no result. */
  readonly replacesRegisters?: boolean;
  /**
   * Runs once for both replicas, and fails by throwing an `Errno`. Whatever else it reads from the
   * guest, it must read before it has any effect.
   */
  run(call: Call, ...values: Values<Arguments>): Result | Blocking<Result>;
}

/** A call that has nothing to do here, and always gives the same result. */
export function constant(number: number, name: string, result = 0): Syscall {
  return { number, name, args: [], run: () => result };
}

export function syscall<const Arguments extends readonly Argument<unknown>[]>(
  row: Syscall<Arguments>,
): Syscall {
  return row;
}
