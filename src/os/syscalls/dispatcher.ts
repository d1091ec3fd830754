/**
 * Runs a row of the system-call table: compares the replicas' arguments, calls the handler once, and
 * gives both the result. Nothing takes effect before the comparison.
 */
import { hex } from '../../common/text.js';
import { A0, A7, ECALL_BYTES } from '../../isa/registers.js';
import { Errno, errno } from '../errno.js';
import type { Cpu } from '../hardware.js';
import type { Process } from '../process.js';
import type { Continuation, Thread } from '../thread.js';
import type { Blocking } from '../wait.js';
import type { Call, Result, Syscall } from './syscall.js';
import { SYSCALLS } from './table.js';
import { unsupported } from './unsupported.js';

const ARGUMENT_REGISTERS = 6;

export interface CompletedCall {
  readonly name: string;
  /** The leader's argument registers as the call began: as many as it reads, unsigned. */
  readonly args: readonly bigint[];
  /** A negative error number if it failed; undefined if it does not return. */
  readonly result: number | undefined;
  /** As `--strace` prints it. */
  readonly text: string;
}

export class Dispatcher {
  calls = 0;
  onCall: ((thread: Thread, call: CompletedCall) => void) | undefined = undefined;

  constructor(private readonly process: Process) {}

  begin(thread: Thread, { harts, index }: Cpu): Continuation {
    const { process } = this;
    const { replicas, memory } = process;
    const word = (register: number): bigint[] => harts.map(({ x }) => x[register]);
    replicas.pair = index;
    replicas.activity = 'system call';
    const number = Number(replicas.value(word(A7), 'syscall-argument', 'its number'));
    const row = SYSCALLS.get(number) ?? unsupported(number);
    const registers = Array.from({ length: ARGUMENT_REGISTERS }, (_, argument) => word(A0 + argument));
    const steps = this.perform(row, { process, thread, memory, registers });
    this.calls++;
    thread.syscall = row.name;
    const lent = new Map<number, number>();
    return (wakeup) => {
      replicas.lent = lent;
      replicas.activity = row.name;
      return steps.next(wakeup).value ?? undefined;
    };
  }

  private *perform(row: Syscall, call: Call): Blocking<void> {
    const values: unknown[] = [];
    let outcome: Result | Errno;
    try {
      row.args.forEach((kind, index) => values.push(kind.decode(call, index)));
      const result = row.run(call, ...values);
      outcome = typeof result === 'object' ? yield* result : result;
    } catch (error) {
      if (!(error instanceof Errno)) throw error;
      outcome = error;
    }
    const returns = !call.thread.exited && !this.process.ending && !row.replacesRegisters;
    if (returns) this.finish(row, call.thread, outcome);
    this.onCall?.(call.thread, {
      ...describe(row, values, returns ? outcome : undefined),
      args: row.args.map((_, index) => BigInt.asUintN(64, call.registers[index][0])),
    });
  }

  private finish(row: Syscall, thread: Thread, outcome: Result | Errno): void {
    // The registers stay as they are, so the call runs again unless the signal's handler forbids it.
    thread.signals.restartable = outcome === errno('ERESTARTSYS');
    if (thread.signals.restartable || outcome === errno('ERESTARTNOINTR')) return;
    const { replicas } = this.process;
    const results =
      outcome instanceof Errno
        ? replicas.alike(BigInt(-outcome.number))
        : row.returnsAddress
          ? replicas.pointerWord(Number(outcome), row.returnsAddress)
          : replicas.alike(BigInt(outcome));
    thread.cpu?.harts.forEach((hart, replica) => {
      hart.x[A0] = results[replica];
      hart.pc += ECALL_BYTES;
    });
  }
}

function describe(
  row: Syscall,
  values: unknown[],
  outcome: Result | Errno | undefined,
): Omit<CompletedCall, 'args'> {
  const shown = row.args.map((kind, index) => (index < values.length ? kind.show(values[index]) : '?'));
  const call = `${row.name}(${shown.join(', ')})`;
  const { name } = row;
  if (outcome === undefined) return { name, result: undefined, text: `${call} = ?` };
  if (outcome instanceof Errno)
    return { name, result: -outcome.number, text: `${call} = -1 ${outcome.name}` };
  return { name, result: Number(outcome), text: `${call} = ${row.returnsAddress ? hex(outcome) : outcome}` };
}
