import { beforeAll, describe, expect, it } from 'vitest';
import { packageFile } from '../../../../src/common/package-files.js';
import type { Report } from '../../../../src/index.js';
import type { BarrierStatistics } from '../../../../src/tools/recorders/ecmon/barriers.js';
import { ecmon } from '../../../../src/tools/recorders/ecmon/ecmon.js';
import { compileWithGlibc, runGuest, runUnderQemu, scratchFolder } from '../../../support/guest.js';
import { presetFor, storeBufferFor } from '../../../support/hardware-presets.js';
import { PROT, SIGNAL, join, onSignal, spawn, syscall } from '../../../support/linux.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, print, repeat, runAssembly, type Options } from '../../../support/run-assembly.js';
import { GCC, QEMU, describeWith } from '../../../support/tools.js';
import { dawdle } from './support.js';

const speculating = (spec = 'speculate') => ({ mode: 'single' as const, tools: [ecmon(spec)] });
const statisticsOf = ({ tools }: Report) => (tools.ecmon as { barriers: BarrierStatistics }).barriers;

const BARRIER = 'la a0, barrier; call pthread_barrier_wait';
const LATER = dawdle(20_000);

/**
 * The main thread runs `early` after a barrier, and then prints s1. The other runs `late` before it.
 * s0 points at a page of zeros. The library's barrier would trap, so only ECMon's can have served.
 */
async function race(early: string, late: string, options: Options = {}, setup = '') {
  const { words, report } = await runAssembly(
    `la s0, data; ${setup}
    la a0, barrier; li a2, 2; call pthread_barrier_init; ${spawn('other', 'id')}
    ${BARRIER}; ${early}; fence; ${join('id')}; ${print('s1')}; ${EXIT}
    other: ${late}; ${BARRIER}; ${dawdle(200)}; ${syscall('exit', 0)}
    pthread_barrier_init: ret
    pthread_barrier_wait: ebreak
    seven: li s1, 7; ret
    signalled: la t0, data; li t1, 9; sd t1, 0(t0); ret
    .data
    data: .zero 8192
    barrier: .zero 32
    id: .zero 32`,
    { ...speculating('speculate:attempts=1'), ...options },
  );
  const { commits, rollbacks } = statisticsOf(report);
  const causes = Object.entries(rollbacks).flatMap(([cause, count]) => Array<string>(count).fill(cause));
  return { report, outcome: { value: words[0], commits, causes } };
}

const WRITE_7 = 'li t0, 7; sd t0, 0(s0)';

describe.each(['sc', 'tso'] as const)('speculation under %s', (memoryModel) => {
  const expectRace = async (
    early: string,
    late: string,
    outcome: object,
    options?: Options,
    setup?: string,
  ) => expect((await race(early, late, { memoryModel, ...options }, setup)).outcome).toEqual(outcome);

  it('commits if the row that it reads was already written (Figure 4)', () =>
    expectRace(`${dawdle(5000)}; ld s1, 0(s0)`, `${WRITE_7}; ${LATER}`, {
      value: 7,
      commits: 1,
      causes: [],
    }));

  it('rolls back if the row is written afterwards (Figure 4)', () =>
    expectRace('ld s1, 0(s0)', `${LATER}; ${WRITE_7}`, { value: 7, commits: 0, causes: ['conflict'] }));

  it('sees a write that is still in the store buffer as the last thread arrives', () =>
    expectRace(
      'ld s1, 0(s0)',
      `${LATER}; ${WRITE_7}`,
      { value: 7, commits: 0, causes: ['conflict'] },
      {
        config: { storeBuffer: { bypass: 0, drainCycles: 10_000 } },
      },
    ));

  it('tries again after a conflict, if it may', () =>
    expectRace(
      'ld s1, 0(s0)',
      `${LATER}; ${WRITE_7}; ${LATER}`,
      { value: 7, commits: 1, causes: ['conflict'] },
      speculating('speculate:attempts=2'),
    ));

  it('rolls back though the line was evicted, and the write is a silent upgrade', () =>
    expectRace(
      'ld s1, 0(s0); ld t0, 128(s0)',
      `${LATER}; ld t0, 0(s0); ${WRITE_7}`,
      { value: 7, commits: 0, causes: ['conflict'] },
      { config: { l1d: { sizeBytes: 128, ways: 1 } } },
    ));

  it("rolls back at the kernel's write", () =>
    expectRace('ld s1, 0(s0); snez s1, s1', `${LATER}; ${syscall('getrandom', 's0', 8, 0)}`, {
      value: 1,
      commits: 0,
      causes: ['conflict'],
    }));

  it('hides its stores from the late thread, and merges them byte by byte', () =>
    // The late thread copies the word that the early one has "already" overwritten.
    expectRace(
      `li t0, -1; sb t0, 1(s0); sh zero, 7(s0); ${syscall('getpid')}; ld s1, 0(s0); ld t0, 64(s0); add s1, s1, t0`,
      `${LATER}; ${WRITE_7}; fence; ld t0, 0(s0); sd t0, 64(s0)`,
      { value: 0xff07 + 7, commits: 1, causes: [] },
    ));

  it('reads back its own stores among bytes from memory', () =>
    expectRace(
      'li t0, 0x0102; sh t0, 7(s0); ld s1, 4(s0)',
      LATER,
      { value: 0x01_0200_0007, commits: 1, causes: [] },
      {},
      'li t0, 7; sw t0, 4(s0)',
    ));

  it.each([
    ['loads through', 'ld t0, 8(s0); ld s1, 0(t0)', `${WRITE_7}; sd s0, 8(s0)`],
    ['stores through', 'ld t1, 8(s0); li s1, 7; sd s1, 0(t1)', 'sd s0, 8(s0)'],
    ['calls', 'ld t0, 8(s0); jalr t0', 'la t0, seven; sd t0, 8(s0)'],
  ])('survives a stale pointer that it %s', (_, early, late) =>
    expectRace(early, `${LATER}; ${late}`, { value: 7, commits: 0, causes: ['fault'] }),
  );

  it.each([
    ['an AMO', 'amoswap.d s1, zero, (s0)'],
    ['an lr', 'lr.d s1, (s0)'],
    ['a fence', 'fence; ld s1, 0(s0)'],
    ['a system call', `${syscall('getpid')}; ld s1, 0(s0)`],
  ])('pauses at %s', (_, early) =>
    expectRace(early, `${LATER}; ${WRITE_7}`, { value: 7, commits: 1, causes: [] }),
  );

  it('rolls back when its queue overflows, since the lost event may be the one that matters', () =>
    expectRace(
      'ld s1, 256(s0); snez s1, s1',
      `${LATER}; ${syscall('getrandom', 's0', 288, 0)}`,
      { value: 1, commits: 0, causes: ['overflow'] },
      speculating('speculate:queue=8'),
      `mv t0, s0; ${repeat('warm', 8, 'ld t1, 0(t0); addi t0, t0, 32')}`,
    ));

  it('rolls back when a mapping changes', () =>
    expectRace(
      'ld s1, 0(s0)',
      `${LATER}; ${syscall('madvise', 's0', 4096, 4)}`,
      { value: 0, commits: 0, causes: ['mapping'] },
      {},
      WRITE_7,
    ));

  it('rolls back for a signal, whose handler then runs before the barrier', () =>
    expectRace(
      'ld s1, 0(s0)',
      `${LATER}; ${syscall('getpid')}; ${syscall('tgkill', 'a0', 'a0', SIGNAL.usr1)}; ${LATER}`,
      { value: 9, commits: 0, causes: ['interrupt'] },
      {},
      onSignal(SIGNAL.usr1, 'signalled'),
    ));

  it('gives up its core once its patience is over', () =>
    expectRace(
      'ld s1, 0(s0)',
      `${LATER}; ${WRITE_7}`,
      { value: 7, commits: 0, causes: ['yield'] },
      speculating('speculate:patience=5000'),
    ));
});

describe('a speculating program', () => {
  it('still dies of a real fault', async () => {
    const { report } = await race('sd zero, 0(s0)', LATER, {}, syscall('mprotect', 's0', 4096, PROT.read));
    expect(report.exitCode).toBe(128 + SIGNAL.segv);
  });

  it('is still found to be deadlocked', async () => {
    const { report } = await race('nop', syscall('exit', 0), speculating('speculate:patience=100000'));
    expect(report.outcome).toBe('deadlocked');
  });

  it('is warned of if it has no barrier to find', async () => {
    const { report } = await runAssembly(EXIT, speculating());
    expect(report.warnings).toEqual([expect.stringContaining('no symbol names pthread_barrier_wait')]);
  });

  it('gives the output of a plain run, for a bundled workload', async () => {
    const options = { program: packageFile('guests/bin/grid'), args: ['8', '4'] };
    const { stdout, report } = await runGuest({ ...options, ...speculating() });
    expect(stdout).toBe((await runGuest({ ...options, mode: 'single' })).stdout);
    expect(statisticsOf(report).commits).toBeGreaterThan(0);
  });
});

describeWith([GCC, QEMU], 'unmodified Jacobi iteration', () => {
  const folder = scratchFolder();
  let program: string;
  beforeAll(() => {
    program = compileWithGlibc(packageFile('test/tools/recorders/ecmon/programs/jacobi.c'), folder);
  });

  it.each(['sc', 'tso'] as const)(
    "gives qemu's bits under %s, with commits and rollbacks",
    async (memoryModel) => {
      const total = { commits: 0, conflicts: 0 };
      for (const seed of seeds(2)) {
        const args = [2 + (seed % 5), 8, seed % 2 ? 2000 : -2000].map(String);
        const config = {
          ...presetFor(seed).config,
          storeBuffer: storeBufferFor(seed).storeBuffer,
          limits: {},
        };
        const { stdout, report } = await runGuest({
          program,
          args,
          seed,
          memoryModel,
          config,
          ...speculating(),
        });
        expect(stdout).toBe(runUnderQemu(program, args).stdout);
        total.commits += statisticsOf(report).commits;
        total.conflicts += statisticsOf(report).rollbacks.conflict;
      }
      expect(total.commits).toBeGreaterThan(0);
      expect(total.conflicts).toBeGreaterThan(0);
    },
  );

  it('takes fewer cycles than spinning or sleeping on imbalanced input, with copying charged', async () => {
    const options = { program, args: ['4', '24', '5000'], mode: 'single' as const };
    const { report } = await runGuest({ ...options, ...speculating() });
    const spinning = await runGuest({ ...options, ...speculating('speculate:attempts=0') });
    const sleeping = await runGuest(options);
    expect(statisticsOf(report).cycles.copying).toBeGreaterThan(0);
    expect(report.cycles).toBeLessThan(Math.min(spinning.report.cycles, sleeping.report.cycles));
  });
});
