/** Assembly for the few Linux services that generated guests use, without a C library. */

// prettier-ignore
const NUMBERS = {
  pipe2: 59, read: 63, write: 64, exit: 93, exit_group: 94, futex: 98, nanosleep: 101, setitimer: 103,
  clock_gettime: 113, sched_yield: 124, tgkill: 131, rt_sigaction: 134, rt_sigprocmask: 135, getpid: 172,
  munmap: 215, clone: 220, mmap: 222, mprotect: 226, madvise: 233, riscv_flush_icache: 259, getrandom: 278,
  membarrier: 283,
};

export const PROT = { none: 0, read: 1, readWrite: 3, readExecute: 5, all: 7 };
/** The anonymous ones are private. */
export const MAP = { anonymous: 0x22, anonymousFixed: 0x32, noReserve: 0x4000 };
export const FUTEX = { wait: 0, wake: 1, wakeOp: 5 };
export const SIGNAL = { ill: 4, trap: 5, bus: 7, usr1: 10, segv: 11, alrm: 14 };

/** A thread that shares everything, and whose id word is set now and cleared when it exits. */
const CLONE_JOINABLE_THREAD = 0x350f00;
const SA_SIGINFO = 4;

/** Where a handler finds a register of the code that it interrupted. Number 0 stands for the pc. */
export const savedRegister = (number: number) => `${176 + 8 * number}(a2)`;

/** A number, a register plus an optional offset such as `s0+8`, or a label. */
export type Operand = number | string;

function set(register: string, operand: Operand) {
  if (typeof operand === 'number') return `li ${register}, ${operand}`;
  const [, base, offset = '0'] = /^([ast]\d+|sp)(?:\+(-?\d+))?$/.exec(operand) ?? [];
  return base ? `addi ${register}, ${base}, ${offset}` : `la ${register}, ${operand}`;
}

export function syscall(name: keyof typeof NUMBERS, ...operands: Operand[]) {
  return [...operands.map((operand, i) => set(`a${i}`, operand)), `li a7, ${NUMBERS[name]}; ecall`].join(
    '; ',
  );
}

/** Starts a thread at `entry`, with its parent's registers. `idWord` is for `join`. */
export function spawn(entry: string, idWord: Operand, stackTop: Operand = 0) {
  return `${syscall('clone', CLONE_JOINABLE_THREAD, stackTop, idWord, 0, idWord)}; bnez a0, 9f; j ${entry}\n9:`;
}

export function join(idWord: Operand) {
  return `8: ${set('a0', idWord)}; lw a2, 0(a0); beqz a2, 9f
    ${syscall('futex', 'a0', FUTEX.wait, 'a2', 0)}; j 8b
  9:`;
}

/** The handler blocks every signal, so a saved pc is always in the image and never in the code that ends a handler. */
export function onSignal(signal: number, handler: string) {
  return `la t0, ${handler}; sd t0, -24(sp); li t0, ${SA_SIGINFO}; sd t0, -16(sp); li t0, -1; sd t0, -8(sp)
    ${syscall('rt_sigaction', signal, 'sp+-24', 0, 8)}`;
}

/** Raises SIGALRM at this interval, or with 0 no longer. */
export function alarmEvery(microseconds: number) {
  return `li t0, ${microseconds}; sd zero, -32(sp); sd t0, -24(sp); sd zero, -16(sp); sd t0, -8(sp)
    ${syscall('setitimer', 0, 'sp+-32', 0)}`;
}
