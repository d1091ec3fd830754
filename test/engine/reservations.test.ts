/** Generated code performs `lr`, and an `sc` that succeeds. */
import { describe, expect, it } from 'vitest';
import { elfFromAssembly } from '../support/elf.js';
import { MAP, PROT, syscall } from '../support/linux.js';
import { programOf, repeat } from '../support/run-assembly.js';
import { countInterpreted, expectAlike, runTranslated, SMALL } from '../support/translated.js';

const ROUNDS = 40;

/** Repeats `steps`, which leave an outcome in t1. The status is the number of failures plus the word at s0. */
const repeating = (steps: string) =>
  elfFromAssembly(`
    _start: la s0, word; addi s1, s0, 8; li s2, ${ROUNDS}; sd zero, 0(s0)
    next:   ${steps}; add a0, a0, t1; addi s2, s2, -1; bnez s2, next
            ld t0, 0(s0); add a0, a0, t0; li a7, 94; ecall
    .data
    .balign 32
    word:   .zero 16`);

const INCREMENT = 'lr.d t0, (s0); addi t0, t0, 2; sc.d t1, t0, (s0)';

describe.each([
  { mode: 'single', memoryModel: 'sc' },
  { mode: 'drem', memoryModel: 'sc' },
  { mode: 'drem', memoryModel: 'tso' },
  { mode: 'unordered', memoryModel: 'sc' },
] as const)('in mode $mode under $memoryModel', (machine) => {
  it('an undisturbed pair stays in generated code', async () => {
    const counts = ['lr.d', 'sc.d'].map(countInterpreted);
    const { report } = await runTranslated({ ...machine, program: repeating(INCREMENT), config: SMALL });
    expect(report.exitCode).toBe(2 * ROUNDS);
    for (const interpreted of counts) expect(interpreted()).toBeLessThan(ROUNDS / 4);
  });

  it.each([
    ['to another word of the reserved line', 'lr.d t0, (s1); sc.d t1, s2, (s0)', ROUNDS],
    ['that follows another', `${INCREMENT}; sc.d t1, s2, (s0)`, 3 * ROUNDS],
  ])('an sc %s fails, and stores nothing', async (_, steps, status) => {
    expect((await expectAlike({ ...machine, program: repeating(steps) })).exitCode).toBe(status);
  });
});

describe('a follower', () => {
  it('is not kept from generated code by the record of an old failure', async () => {
    // Eight instructions a round bring every other sc back to one slot of the I-FIFO. Only the first fails.
    const program = repeating('lr.d t0, (s1); addi t0, t0, 2; sc.d t1, t0, (s0); mv s1, s0; nop');
    const interpreted = countInterpreted('sc.d');
    const { report } = await runTranslated({ program, config: { ...SMALL, iFifo: { entries: 16 } } });
    expect(report.exitCode).toBe(1 + 2 * (ROUNDS - 1));
    expect(interpreted()).toBeLessThan(ROUNDS / 4);
  });

  it('fails where its leader did, though its own reservation stands', async () => {
    // The load meets each of the 16 sets twice. The replicas' stacks are shifted apart, so it evicts
    // the reserved line in other rounds for the leader than for the follower.
    const attempt =
      'lr.d t0, (s0); ld t2, 0(s2); addi s2, s2, 32; sc.d t1, zero, (s0); beqz t1, 1f; addi s1, s1, 1; 1:';
    const program = programOf(`${syscall('mmap', 0, 4096, PROT.read, MAP.anonymous, -1, 0)}
      mv s2, a0; addi s0, sp, -8; ${repeat('each', 32, attempt)}; ${syscall('exit_group', 's1')}`);
    const config = { ...SMALL, l1d: { sizeBytes: 512, ways: 1 } };
    expect(await expectAlike({ program, config })).toMatchObject({ outcome: 'exited', exitCode: 2 });
  });
});

it('a divergence report shows what an lr in generated code loaded', async () => {
  const program = programOf(`srli t0, sp, 30; sd t0, -8(sp); addi s0, sp, -8
    next: addi a0, a0, 1; lr.d a1, (s0); bne a0, a1, next; ebreak`);
  const { divergence } = await expectAlike({ program, strict: true });
  expect(divergence).toMatchObject({ kind: 'branch', at: { symbol: 'next', offset: 8 } });
});
