/** What one core's store buffer holds, forwards and costs. */
import { describe, expect, it } from 'vitest';
import { MAP, PROT, join, spawn, syscall } from '../../support/linux.js';
import { EXIT, collect, print, runAssembly, type Options } from '../../support/run-assembly.js';

/** Every store waits, until something forces it out. */
const SLOW = { bypass: 0, drainCycles: 10_000 };
const underTso = (storeBuffer: object, options: Options = {}): Options => ({
  memoryModel: 'tso',
  strict: true,
  ...options,
  config: { storeBuffer, jitterCycles: 0, ...options.config },
});
const DATA = '.data\nwords: .8byte 0x0807060504030201\n.zero 8192';

/** The leader's retiring (r), committing (c) and loading (l), in order. */
async function trace(source: string, storeBuffer: object = SLOW) {
  let order = '';
  const note = (letter: string) => (event: { replica: string }) =>
    void (event.replica === 'leader' && (order += letter));
  const probe = { storeRetired: note('r'), storeCommitted: note('c'), loadPerformed: note('l') };
  await runAssembly(`la s0, words; ${source}; ${EXIT}\n${DATA}`, underTso(storeBuffer, { probes: [probe] }));
  return order;
}

describe('a load', () => {
  it('takes each byte from the youngest buffered store that has it, or else from memory', async () => {
    const { probe, events } = collect('loadPerformed');
    const stores = 'li t0, 0xaaaaaaaa; sw t0, 1(s0); li t0, 0xbbbb; sh t0, 4(s0); li t0, 0xcc; sb t0, 2(s0)';
    const source = `la s0, words; ${stores}; ld a0, 0(s0); lhu a1, 3(s0); lbu a2, 6(s0); ${print('a0', 'a1', 'a2')}; ${EXIT}\n${DATA}`;
    const { bytes } = await runAssembly(source, underTso(SLOW, { mode: 'single', probes: [probe] }));
    expect([0, 8, 16].map((at) => bytes.readBigUInt64LE(at))).toEqual([0x0807bbbbaaccaa01n, 0xbbaan, 0x07n]);
    expect(events.loadPerformed.map(({ forwardedBytes }) => forwardedBytes)).toEqual([0b111110, 0b11, 0]);
  });

  it('is forwarded a store that straddles two pages', async () => {
    const source = `la s0, words + 4096; sb zero, 0(s0); li t0, 0x11223344; sw t0, -2(s0); lhu a0, -1(s0)
      fence; lwu a1, -2(s0); ${print('a0', 'a1')}; ${EXIT}\n${DATA}`;
    expect((await runAssembly(source, underTso(SLOW))).words).toEqual([0x2233, 0x11223344]);
  });
});

describe('a buffered store', () => {
  it.each([
    ['nop', 'rlc'],
    ['fence w,w', 'rlc'],
    ['fence.tso', 'rlc'],
    ['fence w,r', 'rcl'],
    ['fence.i', 'rcl'],
    ['lr.w t0, (s0)', 'rcll'],
    ['sc.w t0, t0, (s0)', 'rcl'],
    ['amoadd.w t0, t0, (s0)', 'rclrcl'],
    [syscall('getpid'), 'rcl'],
  ])('followed by %s and a load gives the order %s', async (between, order) => {
    expect(await trace(`sw zero, 64(s0); ${between}; lw t0, 128(s0)`)).toBe(order);
  });

  it('commits when a full buffer needs its place', async () => {
    expect(await trace('sw zero, 0(s0); sw zero, 4(s0); sw zero, 8(s0)', { ...SLOW, entries: 2 })).toBe(
      'rrcrcc',
    );
  });

  it('commits by itself while its core spins', async () => {
    const source = `la s0, words; ${spawn('other', 'words + 256')}; sw zero, 0(s0)
      1: lw t0, 64(s0); beqz t0, 1b; ${EXIT}
      other: lw t0, 0(s0); bnez t0, other; sw s0, 64(s0); 1: j 1b\n${DATA}`;
    const { report } = await runAssembly(source, underTso(SLOW, { maxInstructions: 1e6 }));
    expect(report.outcome).toBe('exited');
  });

  it.each([
    ['getpid', 0],
    ['membarrier', 7],
  ] as const)("is seen by another core after that core's %s as %i", async (call, seen) => {
    const source = `la s0, words + 64; ${spawn('other', 'words + 256')}
      li t0, 300; 1: addi t0, t0, -1; bnez t0, 1b; ${syscall(call, 8)}; ld s1, 0(s0); ${print('s1')}; ${EXIT}
      other: li t1, 7; sd t1, 0(s0); 1: j 1b\n${DATA}`;
    const config = { memory: { latencyCycles: 0 }, os: { syscallCycles: 1, switchCycles: 0 } };
    expect((await runAssembly(source, underTso(SLOW, { config }))).words).toEqual([seen]);
  });

  it('commits before its page is unmapped, and so never reaches the next owner of the frame', async () => {
    const map = syscall('mmap', 0, 4096, PROT.readWrite, MAP.anonymous, -1, 0);
    const { probe, events } = collect('storeCommitted');
    const source = `${map}; mv s1, a0; ${spawn('other', 'words')}
      li t0, 600; 1: addi t0, t0, -1; bnez t0, 1b
      ${syscall('munmap', 's1', 4096)}; ${map}; mv s2, a0; ld s3, 0(s2); ${join('words')}
      ld s3, 0(s2); ${print('s3')}; ${EXIT}
      other: li t1, 7; sd t1, 0(s1); li t0, 9000; 1: addi t0, t0, -1; bnez t0, 1b; ${syscall('exit', 0)}\n${DATA}`;
    for (const seed of [1, 2, 3, 4]) {
      const config = { memory: { latencyCycles: 0 }, os: { syscallCycles: 1, switchCycles: 0 } };
      expect((await runAssembly(source, underTso(SLOW, { seed, config, probes: [probe] }))).words).toEqual([
        0,
      ]);
    }
    expect(events.storeCommitted.filter(({ value }) => value === 7n)).toHaveLength(2 * 4);
  });
});

describe("a store's miss", () => {
  const cycles = async (source: string, memoryModel: 'sc' | 'tso') => {
    const code = `la s0, words; jal timed; ld t0, 0(s0); la s0, words + 4096; jal timed; ${print('a0')}; ${EXIT}
      timed: fence; rdcycle s1; ${source}; rdcycle a0; sub a0, a0, s1; ret\n${DATA}`;
    return (await runAssembly(code, underTso({}, { memoryModel, mode: 'single' }))).words[0];
  };

  it('is hidden, until a fence or another miss must wait for it', async () => {
    const [one, two] = ['sd zero, 64(s0)', 'sd zero, 64(s0); sd zero, 128(s0)'];
    const miss = await cycles(one, 'sc');
    expect(miss).toBeGreaterThan(500);
    expect(await cycles(one, 'tso')).toBeLessThan(5);
    expect(Math.abs((await cycles(`${one}; fence`, 'tso')) - miss)).toBeLessThan(10);
    expect(Math.abs((await cycles(two, 'tso')) - miss)).toBeLessThan(10);
  });
});
