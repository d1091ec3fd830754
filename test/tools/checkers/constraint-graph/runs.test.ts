import { describe, expect, it } from 'vitest';
import { sharingTest } from '../../../../src/studies/faults/sharing-test.js';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import { bundledGuest } from '../../../../src/common/package-files.js';
import type { Report } from '../../../../src/index.js';
import { runGuest } from '../../../support/guest.js';
import { collect } from '../../../support/run-assembly.js';
import { dekker, twoThreads } from '../graph/support.js';

interface Statistics {
  accesses: number;
  vertices: number;
  slices: number;
  edges: Record<string, number>;
  overflows: Record<string, number>;
  peaks: Record<string, number>;
}
const statisticsOf = ({ tools }: Report) => tools['constraint-graph'] as Statistics;
const AS_SC = 'constraint-graph:model=sc';

describe("Dekker's algorithm on TSO", () => {
  it('without fences breaks SC, in a cycle of its four accesses', async () => {
    const { report } = await twoThreads(...dekker('nop'), [AS_SC]);
    const image = Number(report.layout.leader.image);
    const [x, y] = [64, 128].map((offset) => `0x${(image + 0x2000 + offset).toString(16)}`);
    expect(report.findings).toMatchObject([
      { kind: 'cycle', message: '4 accesses form a cycle, which SC forbids', core: 0, address: x },
    ]);
    expect(report.findings[0].notes?.map(({ message }) => message.replace(/ at cycle [\d,]+/, ''))).toEqual([
      `(1) core 0's store to ${x} precedes in program order (2)`,
      `(2) core 0's load of ${y} reads the line before (3)`,
      `(3) core 1's store to ${y} precedes in program order (4)`,
      `(4) core 1's load of ${x} reads the line before (1)`,
    ]);
    expect(report.findings[0].notes?.map(({ backtrace }) => backtrace?.[0].instruction?.slice(0, 2))).toEqual(
      ['sd', 'ld', 'sd', 'ld'],
    );
  });

  it.each([
    ['nop', 'tso'],
    ['fence rw, rw', 'tso'],
    ['fence rw, rw', 'sc'],
  ])('with %s between, obeys %s', async (fence, model) => {
    const { report } = await twoThreads(...dekker(fence), [`constraint-graph:model=${model}`]);
    expect(report.findings).toEqual([]);
    expect(statisticsOf(report).vertices).toBeGreaterThanOrEqual(4);
  });

  it('breaks TSO when its fences are skipped', async () => {
    const { report } = await twoThreads(
      ...dekker('fence w, r'),
      ['constraint-graph'],
      ['fence-skip:every=1'],
    );
    expect(report.findings).toMatchObject([{ message: '4 accesses form a cycle, which TSO forbids' }]);
  });
});

describe('a cycle is found', () => {
  const [first, second] = dekker('nop');
  const evictY = `li t1, 4096; mv t2, s1; ${'add t2, t2, t1; ld t0, 0(t2); '.repeat(4)}nop`;

  async function watched(one: string, other: string) {
    const { probe, events } = collect('eviction', 'busRequest', 'storeCommitted');
    const { report } = await twoThreads(one, other, [`${AS_SC},interval=100`], [], { probes: [probe] });
    const line = events.storeCommitted.find(({ core }) => core === 1)!.physicalAddress;
    const requests = events.busRequest.filter((event) => event.line === line && event.core === 1);
    const evicted = events.eviction.some((event) => event.line === line && event.core === 0);
    return { cycles: report.findings.length, evicted, requests: requests.map(({ request }) => request) };
  }

  it('across the boundary of a slice', async () => {
    const { report } = await twoThreads(first, second, [`${AS_SC},interval=100`]);
    expect(report.findings).toHaveLength(1);
    expect(statisticsOf(report).peaks.keptEdges).toBeGreaterThan(0);
  });

  it('through a line that has been evicted', async () => {
    expect(await watched(`${first}; ${evictY}`, second)).toEqual({
      cycles: 1,
      evicted: true,
      requests: ['write'],
    });
  });

  it('through a silent upgrade', async () => {
    const upgrading = `ld t0, 8(s1); ${second}`;
    expect(await watched(`${first}; ${evictY}`, upgrading)).toEqual({
      cycles: 1,
      evicted: true,
      requests: ['read'],
    });
  });
});

describe('on 16 cores', () => {
  const racy = {
    program: bundledGuest('racy'),
    args: ['16'],
    pairs: 16,
    mode: 'single',
    maxInstructions: 200_000,
  } as const;

  it.each(['sc', 'tso'] as const)(
    'a correct %s run has many edges, overflows and raises nothing',
    async (memoryModel) => {
      const { report } = await runGuest({
        ...racy,
        memoryModel,
        tools: checkers('constraint-graph:edges=8'),
      });
      const { edges, overflows, peaks } = statisticsOf(report);
      expect(report.findings).toEqual([]);
      expect(Math.min(...Object.values(edges))).toBeGreaterThan(1000);
      expect(overflows.edgeBuffer).toBeGreaterThan(100);
      expect(peaks.keptEdges).toBeLessThan(1000);
    },
  );
});

it('a lost store holds the frontier back for a while, and not for ever', async () => {
  const program = sharingTest('high-sharing', { threads: 4, lineBytes: 32, rounds: 40 });
  const tools = [...faults('sb-drop:cycle=10000'), ...checkers('constraint-graph')];
  const { edges, peaks } = statisticsOf((await runGuest({ program, mode: 'single', tools })).report);
  expect(peaks.keptEdges).toBeGreaterThan(100);
  expect(peaks.keptEdges).toBeLessThan(
    (edges.readAfterWrite + edges.writeAfterRead + edges.writeAfterWrite) / 4,
  );
});
