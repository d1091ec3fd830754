/**
 * The frame of a stress test: threads that start together, check themselves and leave their results in memory.
 * The last to finish writes those out. On a correct machine that output never depends on the schedule.
 *
 * s0 points at zeroed shared memory, tp numbers the thread, s3 counts rounds down, s4 is the thread's digest and
 * s5 counts what it saw go wrong.
 */
import { PAGE_BYTES } from '../../memory/address-space.js';
import { executable } from './executable.js';

export const SYSCALL = {
  ftruncate: 46,
  write: 64,
  exit: 93,
  exitGroup: 94,
  clone: 220,
  mmap: 222,
  memfdCreate: 279,
};
export const READ_WRITE = 3;
const PRIVATE_ANONYMOUS = 0x22;
/** CLONE_VM, CLONE_FS, CLONE_FILES, CLONE_SIGHAND, CLONE_THREAD and CLONE_SYSVSEM. */
const CLONE_THREAD = 0x50f00;

/** The first page of shared memory holds these. They are a largest line apart. */
const [ARRIVALS, DEPARTURES, RESULTS] = [0, 256, 512];
export const TOTAL = 1024;

export interface TestShape {
  readonly threads: number;
  readonly lineBytes: number;
  readonly rounds: number;
}

interface StressParts {
  readonly threads: number;
  readonly rounds: number;
  /** What it needs of shared memory, after the first page. */
  readonly sharedBytes: number;
  /** Runs once, before there are threads. They inherit its registers. */
  readonly setUp?: string;
  readonly start: string;
  readonly round: string;
  readonly end?: string;
  /** Runs in the last thread, and may add to s4. */
  readonly sumUp?: string;
}

/** A string is a register. */
export function call(number: number, ...operands: readonly (number | string)[]): string {
  const moves = operands.map(
    (operand, index) => `${typeof operand === 'number' ? 'li' : 'mv'} a${index}, ${operand}`,
  );
  return [...moves, `li a7, ${number}; ecall`].join('; ');
}

/** Waits for every thread. `ra` holds how many arrivals there will have been by then. */
export function barrier(threads: number): string {
  return `addi ra, ra, ${threads}; addi t0, s0, ${ARRIVALS}; li t1, 1; amoadd.d.aqrl zero, t1, (t0)
    1: ld t1, 0(t0); bltu t1, ra, 1b; fence r, rw`;
}

export function stressProgram(parts: StressParts): Uint8Array {
  const { threads, rounds, sharedBytes, setUp = '', start, round, end = '', sumUp = '' } = parts;
  return executable(`
    ${call(SYSCALL.mmap, 0, PAGE_BYTES + sharedBytes, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0)}; mv s0, a0
    li ra, 0; li s3, ${rounds}; li s4, 0; li s5, 0; li tp, ${threads - 1}
    ${setUp}
    spawn: beqz tp, start
    ${call(SYSCALL.clone, CLONE_THREAD, 0, 0, 0, 0)}; beqz a0, start; addi tp, tp, -1; j spawn
    start: ${start}
    ${barrier(threads)}
    round: ${round}
    addi s3, s3, -1; beqz s3, end; j round
    end: ${end}
    slli t0, tp, 4; add t0, t0, s0; sd s4, ${RESULTS}(t0); sd s5, ${RESULTS + 8}(t0)
    addi t0, s0, ${DEPARTURES}; li t1, 1; amoadd.d.aqrl t1, t1, (t0); li t0, ${threads - 1}; beq t0, t1, last
    ${call(SYSCALL.exit, 0)}
    last: ld s4, ${TOTAL}(s0)
    ${sumUp}
    addi s1, s0, ${RESULTS}; sd s4, ${16 * threads}(s1)
    ${call(SYSCALL.write, 1, 's1', 16 * threads + 8)}; ${call(SYSCALL.exitGroup, 0)}`);
}
