/**
 * The stress test of address translation, after DVAT's section 5.1. In each round one thread moves a window to
 * another page of a shared object. All then store through the window, and check the page through a synonym.
 *
 * s1 is the object's descriptor, s2 maps all of it, s6 is the window, and s7 is where the window is in the object.
 */
import { PAGE_BYTES } from '../../memory/address-space.js';
import { READ_WRITE, SYSCALL, barrier, call, stressProgram, type TestShape } from './stress-program.js';

const PAGES = 3;
const [SHARED, FIXED] = [1, 0x10];
const MOVES_PER_ROUND = 4;
/** A sweep over these, 32 pages apart, overfills one set of the TLB. */
const [SWEPT_PAGES, SWEEP_STRIDE_BYTES] = [6, 32 * PAGE_BYTES];

export function remapTest({ threads, rounds }: TestShape): Uint8Array {
  const sweep = Array.from(
    { length: SWEPT_PAGES },
    () => 'add t1, t1, t2; ld t0, 0(t1); add t0, t0, s3; sd t0, 0(t1); add s4, s4, t0',
  );
  return stressProgram({
    threads,
    rounds: MOVES_PER_ROUND * rounds,
    sharedBytes: SWEPT_PAGES * SWEEP_STRIDE_BYTES,
    // Shared memory is still zero, and so an empty name.
    setUp: `${call(SYSCALL.memfdCreate, 's0', 0)}; mv s1, a0; ${call(SYSCALL.ftruncate, 's1', PAGES * PAGE_BYTES)}
      ${call(SYSCALL.mmap, 0, PAGES * PAGE_BYTES, READ_WRITE, SHARED, 's1', 0)}; mv s2, a0
      ${call(SYSCALL.mmap, 0, PAGE_BYTES, READ_WRITE, SHARED, 's1', 0)}; mv s6, a0`,
    start: `slli s8, tp, 8; addi t0, tp, 1; li t1, ${threads}; remu t0, t0, t1; slli s9, t0, 8`,
    round: `li t0, ${PAGES}; remu s7, s3, t0; slli s7, s7, 12
      li t0, ${threads}; remu t0, s3, t0; bne t0, tp, 2f
      ${call(SYSCALL.mmap, 's6', PAGE_BYTES, READ_WRITE, SHARED | FIXED, 's1', 's7')}
      2: ${barrier(threads)}
      add t0, s6, s8; sd s3, 0(t0)
      add t1, s0, s8; li t2, ${SWEEP_STRIDE_BYTES}; ${sweep.join('; ')}
      ${barrier(threads)}
      add t0, s2, s7; add t0, t0, s9; ld t0, 0(t0); beq t0, s3, 2f; addi s5, s5, 1
      2:`,
  });
}
