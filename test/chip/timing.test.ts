/** Microbenchmarks that read the latencies and bandwidths of thesis Table 6.1 off the machine. */
import { describe, expect, it } from 'vitest';
import type { ConfigOverrides, Mode, Probe } from '../../src/index.js';
import { INSTRUCTIONS_BY_NAME } from '../../src/isa/table.js';
import { runGuest } from '../support/guest.js';
import { join, spawn, syscall } from '../support/linux.js';
import { racyRun } from '../support/racy-program.js';
import { EXIT, collect, print, repeat, runAssembly } from '../support/run-assembly.js';

const TABLE = {
  gigahertz: 5,
  issueWidth: 4,
  lineBytes: 32,
  l1Hit: 2,
  l1Miss: 2,
  fetchMiss: 1,
  l2Hit: 10,
  l2Miss: 14,
  bus: 10,
  memoryBus: 15,
  memory: 470,
  busGBps: 50,
  memoryBusGBps: 10,
};
const FROM_L2 = TABLE.bus + TABLE.l2Hit;
const FROM_MEMORY = TABLE.bus + TABLE.l2Miss + TABLE.memoryBus + TABLE.memory;
const DATA = '.data\nlines: .zero 32768\nid: .zero 64';

const exactly = (source: string, config: ConfigOverrides = {}, probes: Probe[] = [], pairs = 2) =>
  runAssembly(source, { mode: 'single', pairs, probes, config: { jitterCycles: 0, ...config } });

/** The cycles that `timed` takes after `before`. A first pass over other lines warms the instruction cache. */
async function cyclesOf(before: string, timed: string, config?: ConfigOverrides) {
  const { words } = await exactly(
    `la s0, lines + 1024; call measure; la s0, lines; call measure; ${print('s1')}; ${EXIT}
    measure: ${before}
      ${repeat('settle', 50, 'nop')}
      rdcycle s2; rdcycle s3; ${timed}; rdcycle s1
      sub s1, s1, s3; sub s3, s3, s2; sub s1, s1, s3; ret
    other: sd zero, 0(s0); ${syscall('exit', 0)}
    ${DATA}`,
    config,
  );
  return words[0];
}

describe('latency', () => {
  const LOAD = 'ld t0, 0(s0)';
  const touchSet = (lines: number) =>
    `mv t1, s0; li t2, 4096; ${'add t1, t1, t2; ld t0, 0(t1); '.repeat(lines)}`;

  it('is a quarter of a cycle for a simple instruction', async () => {
    expect(await cyclesOf('', 'addi t0, t0, 1; '.repeat(40))).toBe(40 / TABLE.issueWidth);
  });

  it('is 2 cycles for an L1 hit', async () => {
    expect(await cyclesOf(LOAD, LOAD)).toBe(TABLE.l1Hit);
  });

  it('is 2 cycles for a write to an Exclusive line, which needs no bus', async () => {
    expect(await cyclesOf(LOAD, 'sd t0, 0(s0)')).toBe(TABLE.l1Hit);
  });

  it('is still that of a hit after three other lines of the set, since the L1 has four ways', async () => {
    expect(await cyclesOf(`${LOAD}; ${touchSet(3)}`, LOAD)).toBe(TABLE.l1Hit);
  });

  it('is 22 cycles for an L2 hit, after four other lines of the set', async () => {
    expect(await cyclesOf(`${LOAD}; ${touchSet(4)}`, LOAD)).toBe(TABLE.l1Miss + FROM_L2);
  });

  it('is 511 cycles for a line from memory', async () => {
    expect(await cyclesOf('', LOAD)).toBe(TABLE.l1Miss + FROM_MEMORY);
  });

  it('is that of a hit for the last byte of a 32-byte line, and of a miss for the next', async () => {
    expect(await cyclesOf(LOAD, 'lb t0, 31(s0)')).toBe(TABLE.l1Hit);
    expect(await cyclesOf(LOAD, 'lb t0, 32(s0)')).toBe(TABLE.l1Miss + FROM_MEMORY);
  });

  it("is 14 cycles for a line from another core's L1", async () => {
    const before = `${spawn('other', 'id')}; ${join('id')}`;
    expect(await cyclesOf(before, LOAD)).toBe(TABLE.l1Miss + TABLE.bus + TABLE.l1Hit);
  });

  it('is 12 cycles for a write to a Shared line, which moves no data', async () => {
    const before = `${spawn('other', 'id')}; ${join('id')}; ${LOAD}`;
    expect(await cyclesOf(before, 'sd t0, 0(s0)')).toBe(TABLE.l1Miss + TABLE.bus);
  });

  it('is 510 cycles more for a line of code from memory', async () => {
    const { words } = await exactly(
      `call measure; mv s4, s1; call measure; ${print('s4', 's1')}; ${EXIT}
      .balign 32; .zero 28
      measure: rdcycle s2; rdcycle s1; sub s1, s1, s2; ret`,
    );
    expect(words[0] - words[1]).toBe(TABLE.fetchMiss + FROM_MEMORY);
  });

  it('follows the configuration', async () => {
    const config = { memory: { latencyCycles: 100 }, l1d: { missLatencyCycles: 5 } };
    expect(await cyclesOf('', LOAD, config)).toBe(5 + FROM_MEMORY - TABLE.memory + 100);
  });

  it('is a fifth of a nanosecond for each cycle', async () => {
    const spin = repeat('spin', 5000, 'nop');
    const source = `${spin}\n.balign 32; rdcycle s3; rdtime s4; ${print('s3', 's4')}; ${EXIT}`;
    const [cycles, nanoseconds] = (await exactly(source)).words;
    expect(nanoseconds).toBe(Math.floor((cycles + 1) / TABLE.gigahertz));
  });
});

describe('bandwidth', () => {
  /** Sixteen cores each read a region of their own, again and again. Gives the GB/s that they get between them. */
  async function streaming(regionBytes: number, config: ConfigOverrides) {
    const { probe, events } = collect('fill');
    const spawns = Array.from({ length: 15 }, () => `${spawn('stream', 'id')}; add s0, s0, s1`);
    const source = `la s0, regions; li s1, ${regionBytes}; ${spawns.join('\n')}
      stream: mv t1, s0; add t2, s0, s1
      1: ld t0, 0(t1); addi t1, t1, ${TABLE.lineBytes}; bne t1, t2, 1b
        j stream
      .data
      id: .zero 4096
      regions: .zero ${16 * regionBytes}`;
    const options = { mode: 'single', pairs: 16, probes: [probe], maxInstructions: 90_000 } as const;
    await runAssembly(source, { ...options, config: { jitterCycles: 0, quantumCycles: 1, ...config } });
    // The last third, when every core has started and the caches are warm.
    const times = events.fill.map(({ cycle }) => cycle).sort((a, b) => a - b);
    const steady = times.slice(Math.floor((2 * times.length) / 3), -100);
    const nanoseconds = (steady[steady.length - 1] - steady[0]) / TABLE.gigahertz;
    return ((steady.length - 1) * TABLE.lineBytes) / nanoseconds;
  }

  it('is 50 GB/s on the shared bus', async () => {
    expect(await streaming(2048, { l1d: { sizeBytes: 512 } })).toBeCloseTo(TABLE.busGBps, 1);
  });

  it('is 10 GB/s on the memory bus', async () => {
    // At the full latency, sixteen cores with one miss each cannot keep this bus busy.
    expect(await streaming(65_536, { memory: { latencyCycles: 50 } })).toBeCloseTo(TABLE.memoryBusGBps, 1);
  });
});

describe('every cycle has a cause', () => {
  // prettier-ignore
  const UNIT_CYCLES = {
    integer: 1 / TABLE.issueWidth, multiply: 2, divide: 12, float: 1, floatDivide: 12, load: TABLE.l1Hit,
    store: TABLE.l1Hit, atomic: 2 * TABLE.l1Hit, branch: 1, jump: 1, system: 1,
  };

  it.each<[Mode, number]>([
    ['drem', 1],
    ['drem', 4],
    ['drem', 12],
    ['redundant', 2],
    ['single', 3],
  ])('in mode %s, for racy program %i', async (mode, seed) => {
    const executed = { leader: 0, follower: 0 };
    const probe: Probe = {
      retire({ replica, mnemonic }) {
        // The time of an ecall is the kernel's.
        if (mnemonic !== 'ecall') executed[replica] += UNIT_CYCLES[INSTRUCTIONS_BY_NAME.get(mnemonic)!.unit];
      },
    };
    const { report } = await runGuest({ ...racyRun(seed), mode, probes: [probe] });
    for (const role of mode === 'single' ? (['leader'] as const) : (['leader', 'follower'] as const)) {
      const { execute, ...waits } = report.cyclesByCause[role];
      const waited = Object.values(waits).reduce((sum, cycles) => sum + cycles);
      expect(execute).toBe(executed[role]);
      expect(executed[role] + waited).toBe(report.cycles * report.pairs);
      expect(Math.min(...Object.values(waits))).toBeGreaterThanOrEqual(0);
    }
    const { l2Misses } = report.memory;
    const { leader, follower } = report.cyclesByCause;
    expect(leader.memory + follower.memory).toBe(l2Misses * (TABLE.memoryBus + TABLE.memory));
  });

  it('and recording and replay cost the baseline of section 6.2 no messages', async () => {
    const [drem, redundant] = await Promise.all(
      (['drem', 'redundant'] as const).map(async (mode) => (await runGuest({ ...racyRun(2), mode })).report),
    );
    const cost = ({ cyclesByCause: { leader, follower } }: typeof drem) => [
      leader.recording,
      follower.softStall,
      follower.hardStall,
      follower.rendezvous,
    ];
    expect(Math.min(...cost(drem))).toBeGreaterThan(0);
    expect(cost(redundant)).toEqual([0, 0, 0, 0]);
  });
});
