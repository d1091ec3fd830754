/** LR and SC on the whole machine, against the A extension's rules. */
import { describe, expect, it } from 'vitest';
import type { ConfigOverrides, Mode } from '../../src/index.js';
import { MAP, PROT, join, spawn, syscall } from '../support/linux.js';
import { EXIT, print, repeat, runAssembly } from '../support/run-assembly.js';

const DATA = '.data\nword: .8byte 5\n.zero 4088\nids: .zero 64';

describe.each<Mode>(['single', 'drem'])('in mode %s, sc', (mode) => {
  /** Gives whether the last `sc`, which stores 9, failed, and what the word holds afterwards. */
  async function outcome(steps: string) {
    const source = `la s0, word; li s1, 9; ${steps}; snez s2, s2; ld s3, 0(s0); ${print('s2', 's3')}; ${EXIT}`;
    const [failed, word] = (await runAssembly(`${source}\n${DATA}`, { mode })).words;
    return { failed: failed === 1, word };
  }
  const [LR, SC] = ['lr.d t0, (s0)', 'sc.d s2, s1, (s0)'];
  const FAILED = { failed: true, word: 5 };

  it('succeeds after lr', async () => {
    expect(await outcome(`${LR}; ${SC}`)).toEqual({ failed: false, word: 9 });
  });

  it('fails without lr', async () => {
    expect(await outcome(SC)).toEqual(FAILED);
  });

  it('fails after an sc that failed on another address', async () => {
    expect(await outcome(`${LR}; addi t1, s0, 512; sc.d t2, s1, (t1); ${SC}`)).toEqual(FAILED);
  });

  it('fails after an sc that succeeded', async () => {
    expect(await outcome(`${LR}; sc.d t2, t0, (s0); ${SC}`)).toEqual(FAILED);
  });

  it('fails after a later lr of another address', async () => {
    expect(await outcome(`${LR}; addi t1, s0, 512; lr.d t2, (t1); ${SC}`)).toEqual(FAILED);
  });

  it('fails after a system call', async () => {
    expect(await outcome(`${LR}; ${syscall('getpid')}; ${SC}`)).toEqual(FAILED);
  });
});

describe('an LR/SC loop makes progress against writers that hammer its line', () => {
  const INCREMENTS = 50;
  // Sixteen instructions, the longest loop that the ISA promises progress for.
  const INCREMENT = `1: lr.d t0, (s0); addi t0, t0, 1; ${'nop; '.repeat(12)} sc.d t1, t0, (s0); bnez t1, 1b`;
  const SOURCE = `
      la s0, word
      ${spawn('hammer', 'ids')}; ${spawn('hammer', 'ids + 4')}; ${spawn('rival', 'ids + 8')}
      ${repeat('mine', INCREMENTS, INCREMENT)}
      ${join('ids + 8')}
      ld s1, 0(s0); ${print('s1')}; ${EXIT}
    rival: ${repeat('theirs', INCREMENTS, INCREMENT)}; ${syscall('exit', 0)}
    hammer: sd zero, 8(s0); j hammer
    ${DATA}`;

  it.each<[Mode, ConfigOverrides]>([
    ['single', { quantumCycles: 1, jitterCycles: 0 }],
    ['drem', {}],
    ['drem', { quantumCycles: 1 }],
    ['drem', { quantumCycles: 1, iFifo: { entries: 1 } }],
    ['drem', { quantumCycles: 1, iFifo: { entries: 3 }, mFifo: { entries: 16 } }],
  ])('in mode %s with %j', async (mode, config) => {
    const { report, words } = await runAssembly(SOURCE, {
      mode,
      strict: true,
      config,
      maxInstructions: 500_000,
    });
    expect(report.outcome).toBe('exited');
    expect(words).toEqual([5 + 2 * INCREMENTS]);
  });
});

describe('a follower without replay', () => {
  it('never holds a line against other followers, which may have to catch up while its leader stands still', async () => {
    // Every sc fails in both replicas, and each lr is followed by a long wait with the reservation alive.
    const starved = `sc.d t1, zero, (sp); sc.d t1, zero, (sp); lr.d t0, (s0)
      ${'div t0, s11, s11; '.repeat(12)}`;
    const remap = syscall('mmap', 0, 4096, PROT.readWrite, MAP.anonymous, -1, 0);
    const source = `
        la s0, word
        ${spawn('reserve', 'ids')}; ${spawn('write', 'ids + 4')}
        ${repeat('remap', 200, remap)}; ${EXIT}
      reserve: ${starved}; j reserve
      write: sd zero, 16(s0); j write
      ${DATA}`;
    const { report } = await runAssembly(source, { mode: 'unordered', config: { quantumCycles: 1 } });
    expect(report.outcome).toBe('exited');
  });
});
