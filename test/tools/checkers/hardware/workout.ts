/**
 * A guest that gives every memory fault many opportunities. It is free of data races under total store order,
 * and every value that it loads reaches its output, so any change in that output is a fault's doing.
 */
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import type { FaultStatistics } from '../../../../src/tools/faults/trigger.js';
import type { RunOptions } from '../../../../src/index.js';
import { runGuest } from '../../../support/guest.js';
import { join, spawn, syscall } from '../../../support/linux.js';
import { EXIT, programOf, repeat } from '../../../support/run-assembly.js';

const PRIVATE_BYTES = 1024;

/** s0 is the thread's array, s1 its checksum, s2 the shared data and s4 the thread's number. */
const PRIVATE_WORK = `
  slli t0, s11, 3; add t0, t0, s11; slli t0, t0, 4; andi t0, t0, ${PRIVATE_BYTES - 32}; add t0, t0, s0
  ld t1, 0(t0); lw t2, 8(t0); sw s11, 12(t0)
  add s1, s1, t1; add s1, s1, t2; addi s1, s1, 1
  sd s1, 0(t0); sh s11, 8(t0); sb s1, 9(t0); lw t1, 8(t0); lw t2, 12(t0); xor s1, s1, t1; add s1, s1, t2`;

/** Threads count in neighbouring words of a line, and read a table that nobody writes. */
const FALSE_SHARING = `
  slli t0, s4, 2; add t0, t0, s2; lw t1, 0(t0); add t1, t1, s11; sw t1, 0(t0)
  andi t0, s11, 56; add t0, t0, s2; ld t1, 512(t0); add s1, s1, t1`;

const increment = (offset: number) => `ld t1, ${offset}(s2); addi t1, t1, 1; sd t1, ${offset}(s2)`;

const ATOMICS = `
  addi t0, s2, 64
  1: lw t1, 0(t0); bnez t1, 1b; li t1, 1; amoswap.w.aq t1, t1, (t0); bnez t1, 1b
  ${increment(96)}; sw zero, 0(t0)
  addi t0, s2, 128; amoadd.d zero, s11, (t0); addi t0, t0, 8
  1: lr.d t1, (t0); addi t1, t1, 1; sc.d t1, t1, (t0); bnez t1, 1b`;

/** Peterson's lock, between threads 0 and 1. It holds only if the fence does. */
const PETERSON = `
  srli t0, s4, 1; bnez t0, 3f
  xori t2, s4, 1; slli t0, s4, 5; add t0, t0, s2; slli t3, t2, 5; add t3, t3, s2
  li t1, 1; sw t1, 160(t0); sw t2, 224(s2); fence rw, rw
  1: lw t1, 160(t3); beqz t1, 2f; lw t1, 224(s2); beq t1, t2, 1b
  2: ${increment(256)}; sw zero, 160(t0)
  3:`;

export function workout(threads: number, iterations: number) {
  const others = Array.from({ length: threads - 1 }, (_, i) => i + 1);
  return programOf(`
    la s2, shared
    ${others.map((thread) => `li s4, ${thread}; ${spawn('begin', `ids + ${4 * thread}`)}`).join('\n')}
    li s4, 0
  begin:
    la s0, arrays; li t0, ${PRIVATE_BYTES}; mul t0, t0, s4; add s0, s0, t0
    ${repeat('again', iterations, [PRIVATE_WORK, FALSE_SHARING, ATOMICS, PRIVATE_WORK, PETERSON].join('\n'))}
    slli t0, s4, 3; add t0, t0, s2; sd s1, 288(t0)
    beqz s4, 1f; ${syscall('exit', 0)}
  1: ${others.map((thread) => join(`ids + ${4 * thread}`)).join('\n')}
    sw zero, 224(s2); ${syscall('write', 1, 'shared', 576 + threads * PRIVATE_BYTES)}
    ${EXIT}
    .data
  shared: .zero 512
    .8byte 3, 1, 4, 1, 5, 9, 2, 6
  arrays: .zero ${threads * PRIVATE_BYTES}
  ids: .zero ${4 * threads}`);
}

const WORKOUT = workout(4, 16);
/** The arrays do not fit, so lines are written back. */
const SMALL_CACHES = { l1d: { sizeBytes: 512 }, limits: { memoryBytes: 2 ** 21 } };

export interface Trial extends Partial<RunOptions> {
  readonly check?: readonly string[];
  readonly inject?: string;
}

/** Runs the workout, or another program, under TSO and with no follower unless it is told otherwise. */
export async function trial({ check = [], inject, ...options }: Trial) {
  const result = await runGuest({
    program: WORKOUT,
    mode: 'single',
    memoryModel: 'tso',
    diversity: 'page',
    maxInstructions: 200_000,
    ...options,
    config: { ...SMALL_CACHES, ...options.config },
    tools: [...(inject ? faults(inject) : []), ...checkers(...check), ...(options.tools ?? [])],
  });
  const { findings, tools } = result.report;
  return {
    ...result,
    findings,
    kinds: [...new Set(findings.map(({ kind }) => kind))].sort(),
    fault: tools[inject?.split(':')[0] ?? ''] as FaultStatistics,
  };
}
