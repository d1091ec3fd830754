/** The frame that Linux pushes for a signal handler on RISC-V: a `siginfo_t`, then a `ucontext_t`. */
import type { Hart } from '../../isa/hart.js';
import { address, array, bigUint64, int32, int64, opaque, struct, uint32 } from '../codec.js';
import type { ValueOf } from '../codec.js';
import type { Word } from '../replicas.js';
import type { AlternateStack } from './thread-signals.js';

export const STACK_FLAGS = { onStack: 1, disable: 2, autoDisarm: 1 << 31 };

export const siginfo = struct(128, {
  signal: [0, int32],
  code: [8, int32],
  origin: [16, opaque],
  value: [24, opaque],
});

export const stackRecord = struct(24, { address: [0, address], flags: [8, int32], sizeBytes: [16, int64] });

/** Registers differ between the replicas, so each gets its own back. Slot 0 of `x` holds the program counter. */
const registers = struct(784, {
  x: [0, array(opaque, 32)],
  f: [256, array(opaque, 32)],
  fcsr: [512, uint32],
});

export const CONTEXT_OFFSET = 128;
/** Where `uc_mcontext` is in a frame. */
export const REGISTERS_OFFSET = CONTEXT_OFFSET + 176;

export const signalFrame = struct(1088, {
  info: [0, siginfo],
  stack: [CONTEXT_OFFSET + 16, stackRecord],
  mask: [CONTEXT_OFFSET + 40, bigUint64],
  registers: [REGISTERS_OFFSET, registers],
});

/** What `sigreturn` takes back. A handler may have scribbled on the rest. */
export const savedContext = struct(1088, {
  stack: [CONTEXT_OFFSET + 16, array(opaque, 3)],
  mask: [CONTEXT_OFFSET + 40, bigUint64],
  registers: [REGISTERS_OFFSET, registers],
});

type Registers = ValueOf<typeof registers>;

export function saveRegisters(harts: readonly Hart[]): Registers {
  const file = (read: (hart: Hart, register: number) => bigint): Word[] =>
    Array.from({ length: 32 }, (_, register) => harts.map((hart) => read(hart, register)));
  return {
    x: file((hart, register) => (register === 0 ? hart.exactPc : hart.x[register])),
    f: file((hart, register) => hart.f[register]),
    fcsr: harts[0].fcsr,
  };
}

export function restoreRegisters(harts: readonly Hart[], { x, f, fcsr }: Registers): void {
  harts.forEach((hart, replica) => {
    hart.exactPc = x[0][replica] & ~1n;
    for (let register = 1; register < 32; register++) hart.x[register] = x[register][replica];
    for (let register = 0; register < 32; register++) hart.f[register] = f[register][replica];
    hart.fcsr = fcsr;
  });
}

export function isOnStack(stack: AlternateStack | undefined, sp: number): boolean {
  return stack !== undefined && !stack.disarms && sp > stack.address && sp <= stack.address + stack.sizeBytes;
}

export function describeStack(stack: AlternateStack | undefined, sp: number): ValueOf<typeof stackRecord> {
  if (!stack) return { address: 0, flags: STACK_FLAGS.disable, sizeBytes: 0 };
  const flags = stack.disarms ? STACK_FLAGS.autoDisarm : isOnStack(stack, sp) ? STACK_FLAGS.onStack : 0;
  return { address: stack.address, sizeBytes: stack.sizeBytes, flags };
}
