/** What the thesis leaves out, since its followers were handed their load values: timing, the kernel and signals. */
import { describe, expect, it } from 'vitest';
import type { Probe } from '../../src/index.js';
import { twoPairs } from '../support/driven-chip.js';
import {
  FUTEX,
  MAP,
  PROT,
  SIGNAL,
  alarmEvery,
  join,
  onSignal,
  savedRegister,
  spawn,
  syscall,
} from '../support/linux.js';
import { EXIT, print, programOf, repeat, runAssembly } from '../support/run-assembly.js';
import { expectFaithfulReplay } from '../support/run-checked.js';

const SEEDS = [1, 2, 3];
const TALLY = 'andi t0, t0, 1; beqz t0, 1f; addi s1, s1, 1\n1:';

/** The main thread runs `main` while a second runs `other`. Both have `shared` in s0, and the main one prints s1. */
async function race(main: string, other: string, { setUp = '', handlers = '' } = {}) {
  const program = programOf(`
      la s0, shared; ${setUp}
      ${spawn('second', 'id', 'stack')}
      ${main}
      ${join('id')}
      ${print('s1')}; ${EXIT}
    second: ${other}
      ${syscall('exit', 0)}
    ${handlers}
    .data
    shared: .zero 64
    id: .zero 4032
    stack:`);
  const results = [];
  for (const seed of SEEDS) {
    // Jitter this heavy keeps the followers from falling into the leaders' order by luck.
    results.push(await expectFaithfulReplay({ program, seed, pairs: 2, config: { jitterCycles: 100 } }));
  }
  return results.map(({ report, bytes }) => ({ report, tally: Number(bytes.readBigInt64LE()) }));
}

describe('an outcome that depends on timing reaches the follower from its leader', () => {
  it('for an sc that failed on a write that the other follower has yet to make', () => {
    const { leaders, followers } = twoPairs();
    leaders[0].reserve('x');
    leaders[1].store('x', 1);
    expect(leaders[0].storeConditional('x', 2)).toBe(false);

    followers[0].reserve('x');
    expect(followers[0].storeConditional('x', 2)).toBe(false);
    expect(followers[0].peek('x')).toBe(0);
  });

  it('for sc, which fails only some of the time', async () => {
    const attempts = repeat('attempt', 200, `lr.w t0, (s0); sc.w t0, s11, (s0); ${TALLY}`);
    for (const { tally } of await race(attempts, repeat('disturb', 100, 'sw s11, 0(s0); div t0, s11, s11'))) {
      expect(tally).toBeGreaterThan(0);
      expect(tally).toBeLessThan(200);
    }
  });

  it.each(['rdcycle', 'rdtime'])('for %s', async (read) => {
    const { report, words } = await runAssembly(
      `${read} s1; ${repeat('spin', 50, 'sd s11, -8(sp)')}; ${read} s2; ${print('s1', 's2')}; ${EXIT}`,
    );
    expect(report.divergence).toBeNull();
    expect(words[1]).toBeGreaterThan(words[0]);
  });

  it('for rdinstret, which counts the instructions between two reads', async () => {
    const { words } = await runAssembly(
      `rdinstret s1; nop; nop; rdinstret s2; ${print('s1', 's2')}; ${EXIT}`,
    );
    expect(words).toEqual([0, 3]);
  });
});

describe("the kernel's accesses race like any others, and are replayed", () => {
  const watch = repeat('watch', 600, `lw t0, 0(s0); div t1, t0, s11; ${TALLY}`);
  const scribble = repeat('scribble', 600, 'sw s11, 0(s0); div t0, s11, s11');

  it('when it fills a buffer that another thread reads', async () => {
    await race(watch, repeat('fill', 30, syscall('getrandom', 's0', 8, 0)));
  });

  it('when it reads a buffer that another thread writes', async () => {
    await race(repeat('send', 30, syscall('write', 2, 's0', 8)), scribble);
  });

  it('when it reads a futex word that another thread writes', async () => {
    await race(repeat('probe', 30, syscall('futex', 's0', FUTEX.wait, -1, 0)), scribble);
  });

  it('when it clears the id word of a thread that another is watching', async () => {
    await race('1: lw t0, 64(s0); addi s1, s1, 1; bnez t0, 1b', repeat('work', 500, 'nop'));
  });

  it('when it pushes a signal frame on a stack that another thread reads', async () => {
    const signalSelf = `${syscall('getpid')}; ${syscall('tgkill', 'a0', 'a0+1', SIGNAL.usr1)}`;
    // The first word of the frame is the signal's number, which the handler wipes.
    const setUp = `${onSignal(SIGNAL.usr1, 'wipe')}; la s0, stack - 1088`;
    const handlers = 'wipe: sw zero, 0(a1); ret';
    await race(repeat('spy', 6000, 'lw t0, 0(s0); add s1, s1, t0'), repeat('raise', 10, signalSelf), {
      setUp,
      handlers,
    });
  });
});

describe('a change of mapping', () => {
  const mapPage = syscall('mmap', 0, 4096, PROT.readWrite, MAP.anonymous, -1, 0);

  it('makes the same accesses fault in both replicas', async () => {
    const setUp = `${onSignal(SIGNAL.segv, 'skip')}; ${mapPage}; mv s2, a0`;
    const handlers = `skip: ld t0, ${savedRegister(0)}; addi t0, t0, 4; sd t0, ${savedRegister(0)}
      addi s1, s1, 1; sd s1, ${savedRegister(9)}; ret`;
    const toggle = [PROT.none, PROT.readWrite].map((permissions) =>
      syscall('mprotect', 's2', 4096, permissions),
    );
    const touch = repeat('touch', 3000, 'sw s11, 0(s2)');
    for (const { tally } of await race(touch, repeat('toggle', 20, toggle.join(';')), { setUp, handlers })) {
      expect(tally).toBeGreaterThan(0);
      expect(tally).toBeLessThan(3000);
    }
  });

  it('is a rendezvous', async () => {
    const { report } = await runAssembly(`${mapPage}; ${syscall('munmap', 'a0', 4096)}; ${EXIT}`);
    expect(report.races.rendezvousByCause.mapping).toBe(2);
  });
});

describe('a system call takes effect only once the follower has arrived at it', () => {
  const TAKE_INPUT = `${syscall('read', 0, 'sp+-8', 8)}; ld s1, -8(sp)`;
  const SECRET = `${syscall('write', 1, 'secret', 6)}; ${EXIT}\n.data\nsecret: .ascii "secret"`;

  /** Runs with the leader's address of its first instruction as input. */
  async function withLeaderAddress(source: string, mode: 'single' | 'drem') {
    const { words } = await runAssembly(`auipc s1, 0; ${print('s1')}; ${EXIT}`, {
      mode: 'single',
      strict: true,
    });
    return runAssembly(source, {
      mode,
      strict: true,
      stdin: Buffer.from(BigInt64Array.of(BigInt(words[0])).buffer),
    });
  }

  it('and then once, with the result given to both', async () => {
    const { stdout, report } = await runAssembly(
      `${syscall('write', 1, 'text', 3)}; ${syscall('exit_group', 'a0')}\n.data\ntext: .ascii "abc"`,
    );
    expect([stdout, report.outcome, report.exitCode]).toEqual(['abc', 'exited', 3]);
  });

  it('so a hijacked leader that has already reached one achieves nothing', async () => {
    const source = `${TAKE_INPUT}; jalr zero, 64(s1); .balign 64; ${SECRET}`;
    expect((await withLeaderAddress(source, 'single')).stdout).toBe('secret');
    const { stdout, report } = await withLeaderAddress(source, 'drem');
    expect([stdout, report.divergence?.kind]).toEqual(['', 'jump']);
  });

  it('so a fault in the follower alone is a divergence', async () => {
    const { stdout, report } = await withLeaderAddress(`${TAKE_INPUT}; lw t0, 0(s1); ${SECRET}`, 'drem');
    expect([stdout, report.divergence?.kind]).toEqual(['', 'fault']);
    expect(report.divergence?.detail).toMatch(/leader carried on.*follower faulted/);
  });

  it('with pointers that are counterparts', async () => {
    const { stdout, report } = await withLeaderAddress(
      `${TAKE_INPUT}; ${syscall('write', 1, 's1', 4)}`,
      'drem',
    );
    expect([stdout, report.divergence?.kind]).toEqual(['', 'syscall-argument']);
  });

  it('with equal numbers', async () => {
    const { report } = await runAssembly(`auipc s1, 0; srli s1, s1, 12; ${syscall('exit_group', 's1')}`, {
      strict: true,
    });
    expect(report.divergence?.kind).toBe('syscall-argument');
  });

  it('with buffers of equal content', async () => {
    const { stdout, report } = await runAssembly(`${print('sp')}; ${EXIT}`);
    expect([stdout, report.divergence?.kind]).toEqual(['', 'syscall-data']);
  });
});

describe('both replicas have retired the same number of instructions', () => {
  const BUSY = 'addi s1, s1, 1; mul s2, s1, s1; sd s2, -8(sp); addi s2, s2, 1';

  /** A probe that notes each replica's count of retired instructions wherever `isMark` says. */
  function counting(isMark: (event: { mnemonic: string; thread: number }, lastThread: number) => boolean) {
    const marks = { leader: [] as number[], follower: [] as number[] };
    const state = { leader: { count: 0, thread: 0 }, follower: { count: 0, thread: 0 } };
    const probe: Probe = {
      retire(event) {
        const { count, thread } = state[event.replica];
        if (isMark(event, thread)) marks[event.replica].push(count);
        state[event.replica] = { count: count + 1, thread: event.thread };
      },
    };
    return { marks, probe };
  }

  it('whenever a timer signal starts a handler', async () => {
    const { marks, probe } = counting(({ mnemonic }) => mnemonic === 'xori');
    const { report } = await runAssembly(
      `${onSignal(SIGNAL.alrm, 'handler')}; ${alarmEvery(1)}; ${repeat('busy', 10_000, BUSY)}; ${EXIT}
      handler: xori t0, t0, 1; ret`,
      { probes: [probe] },
    );
    expect(report.outcome).toBe('exited');
    expect(marks.leader.length).toBeGreaterThan(5);
    expect(marks.follower).toEqual(marks.leader);
  });

  it('whenever a thread is preempted', async () => {
    const { marks, probe } = counting(({ thread }, lastThread) => thread !== lastThread);
    const { report } = await runAssembly(
      `${spawn('work', 'id')}
      work: ${repeat('busy', 3000, BUSY)}; ${syscall('exit', 0)}
      .data
      id: .zero 4`,
      { pairs: 1, probes: [probe], config: { os: { timesliceCycles: 2000 } } },
    );
    expect(report.outcome).toBe('exited');
    expect(marks.leader.length).toBeGreaterThan(5);
    expect(marks.follower).toEqual(marks.leader);
  });
});
