/** The ways in which a run ends other than by exiting, and what its report then says. */
import { describe, expect, it } from 'vitest';
import type { Mode } from '../../src/index.js';
import { FUTEX, MAP, PROT, SIGNAL, join, spawn, syscall } from '../support/linux.js';
import { EXIT, repeat, runAssembly } from '../support/run-assembly.js';

const IDS = '.data\nids: .zero 16\nnever: .zero 16';

describe.each<Mode>(['single', 'drem'])('in mode %s', (mode) => {
  describe('the instruction limit', () => {
    const retiredUnder = async (source: string, maxInstructions: number) => {
      const { report } = await runAssembly(source, { mode, maxInstructions });
      expect(report).toMatchObject({ outcome: 'limit', limit: 'instructions', exitCode: 124 });
      expect(report.instructions.follower).toBe(mode === 'single' ? 0 : report.instructions.leader);
      return report.instructions.leader;
    };

    it.each([0, 1, 7, 513, 100_003])('stops a loop after exactly %i', async (limit) => {
      expect(await retiredUnder('spin: addi t0, t0, 1; sd t0, -8(sp); nop; j spin', limit)).toBe(limit);
    });

    it('is exact while several threads are on their way into the kernel', async () => {
      const source = `${spawn('call', 'ids')}; ${spawn('call', 'ids')}; ${spawn('spin', 'ids')}
        call: ${repeat('work', 30, 'div t0, s11, s11')}; ${syscall('getpid')}; j call
        spin: j spin
        ${IDS}`;
      for (let limit = 3000; limit < 6000; limit += 97) expect(await retiredUnder(source, limit)).toBe(limit);
    });

    it('lets a program exit with its last allowed instruction', async () => {
      const ending = async (maxInstructions: number) =>
        (await runAssembly('li a0, 0; li a7, 94; ecall', { mode, maxInstructions })).report.outcome;
      expect([await ending(2), await ending(3)]).toEqual(['limit', 'exited']);
    });
  });

  it('touching more memory than allowed ends the run', async () => {
    const reserve = syscall('mmap', 0, 2 ** 24, PROT.readWrite, MAP.anonymous | MAP.noReserve, -1, 0);
    const source = `${reserve}; li t0, 4096; ${repeat('touch', 4096, 'sb t0, 0(a0); add a0, a0, t0')}; ${EXIT}`;
    const { report } = await runAssembly(source, { mode, config: { limits: { memoryBytes: 2 ** 20 } } });
    expect(report).toMatchObject({ outcome: 'limit', limit: 'memory', memory: { peakBytes: 2 ** 20 } });
  });

  it('a deadlock is reported with what each thread waits for', async () => {
    const { report } = await runAssembly(
      `${spawn('sleeper', 'ids')}
      joiner: ${join('ids')}; ${EXIT}
      sleeper: ${syscall('futex', 'never', FUTEX.wait, 0, 0)}; ${EXIT}
      ${IDS}`,
      { mode },
    );
    expect(report).toMatchObject({ outcome: 'deadlocked', exitCode: 122 });
    expect(report.deadlock).toMatchObject([
      { thread: 0, syscall: 'futex', symbol: 'joiner', waitsFor: 'thread 1 to exit', blockedBy: 1 },
      { thread: 1, symbol: 'sleeper', waitsFor: expect.stringMatching(/futex .* in never/), blockedBy: null },
    ]);
  });

  it('a long sleep is no deadlock, and costs no cycles', async () => {
    const source = `${syscall('nanosleep', 'hour', 0)}; ${EXIT}\n.data\nhour: .8byte 3600, 0`;
    const { report } = await runAssembly(source, { mode });
    expect(report.outcome).toBe('exited');
    expect(report.cycles).toBeLessThan(10_000);
  });

  it.each([
    ['ld t0, 8(zero)', 'SIGSEGV', SIGNAL.segv, /a load from 0x8, which is not mapped/],
    ['sw zero, 0(s1)', 'SIGSEGV', SIGNAL.segv, /a store to .* not writable/],
    ['amoadd.w t0, t0, (s2)', 'SIGBUS', SIGNAL.bus, /misaligned/],
    ['ebreak', 'SIGTRAP', SIGNAL.trap, /breakpoint/],
  ])('%s in a second thread is a crash, not a divergence', async (instruction, signal, number, cause) => {
    const { report } = await runAssembly(
      `la s1, _start; la s2, never + 1; ${spawn('culprit', 'ids')}; ${join('ids')}; ${EXIT}
      culprit: nop; ${instruction}
      ${IDS}`,
      { mode },
    );
    expect(report).toMatchObject({ outcome: 'signalled', exitCode: 128 + number, divergence: null });
    expect(report.crash).toMatchObject({ signal, thread: 1, symbol: 'culprit', offset: 4 });
    expect(report.crash?.cause).toMatch(cause);
  });
});

describe('a divergence', () => {
  // Bit 36 of an address tells the replicas' halves of the address space apart.
  const BRANCH_ON_LAYOUT = 'auipc t0, 0; srli t0, t0, 36; andi t0, t0, 1\nfork: beqz t0, spin';

  it.each([1, 8, 512])('names its instruction, with the leader within an I-FIFO of %i', async (entries) => {
    const source = `${repeat('warm', 300, 'ld t1, -8(sp)')}; ${BRANCH_ON_LAYOUT}; nop\nspin: j spin`;
    const { report } = await runAssembly(source, { strict: true, config: { iFifo: { entries } } });
    expect(report).toMatchObject({ outcome: 'diverged', exitCode: 123 });
    expect(report.divergence).toMatchObject({ kind: 'branch', thread: 0, at: { symbol: 'fork', offset: 0 } });
    expect(report.divergence?.leadInstructions).toBeLessThan(entries);
  });

  it('in one thread is found though another thread exits first', async () => {
    const { report } = await runAssembly(
      `la s0, never; ${spawn('child', 'ids')}
      1: lw t0, 0(s0); beqz t0, 1b
        ${EXIT}
      child: li t1, 1; ${BRANCH_ON_LAYOUT}; sw t1, 0(s0)
      spin: j spin
      ${IDS}`,
      { strict: true },
    );
    expect(report.divergence).toMatchObject({ kind: 'branch', thread: 1 });
  });
});
