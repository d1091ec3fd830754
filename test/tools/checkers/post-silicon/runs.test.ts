import { describe, expect, it } from 'vitest';
import { sharingTest } from '../../../../src/studies/faults/sharing-test.js';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import { bundledGuest } from '../../../../src/common/package-files.js';
import type { Report } from '../../../../src/index.js';
import { runGuest } from '../../../support/guest.js';
import { EXIT, repeat, runAssembly } from '../../../support/run-assembly.js';
import { pause, twoThreads } from '../graph/support.js';

interface Statistics {
  epochs: number;
  largest: { vertices: number; edges: number };
  epochsEndedBy: Record<string, number>;
}
const statisticsOf = ({ tools }: Report) => tools['post-silicon'] as Statistics;
const SMALL = { limits: { memoryBytes: 2 ** 24 } };
const test = (name: Parameters<typeof sharingTest>[0], threads: number, rounds: number) =>
  ({
    program: sharingTest(name, { threads, lineBytes: 32, rounds }),
    pairs: threads,
    mode: 'single',
    memoryModel: 'tso',
    config: SMALL,
  }) as const;

describe('a correct machine raises nothing', () => {
  it.each(['sc', 'tso'] as const)(
    'across the epochs of a pthread program on 16 cores, under %s',
    async (memoryModel) => {
      const racy = {
        program: bundledGuest('racy'),
        args: ['16'],
        pairs: 16,
        mode: 'single',
        memoryModel,
      } as const;
      const { report } = await runGuest({
        ...racy,
        tools: checkers('post-silicon:log=1'),
      });
      expect(report.findings).toEqual([]);
      expect(statisticsOf(report).epochs).toBeGreaterThan(150);
      if (memoryModel === 'tso') expect(report.memory.leader.forwardedLoads).toBeGreaterThan(100);
    },
  );

  it('with false sharing, when counts go to memory and back', async () => {
    const config = { ...SMALL, l1d: { sizeBytes: 64, ways: 1 } };
    const { report } = await runGuest({
      ...test('false-sharing', 4, 4),
      mode: 'drem',
      config,
      tools: checkers('post-silicon'),
    });
    expect(report).toMatchObject({ outcome: 'exited', findings: [] });
  });

  it('when a count would saturate', async () => {
    const source = `${repeat('stores', 70_000, 'sd s11, -8(sp)')}; ${EXIT}`;
    const { report } = await runAssembly(source, {
      mode: 'single',
      tools: checkers('post-silicon:log=1024'),
    });
    expect(report.findings).toEqual([]);
    expect(statisticsOf(report).epochsEndedBy).toEqual({ log: 0, delayBuffer: 0, saturation: 1 });
  });

  it('when forwarded loads fill the delay buffer', async () => {
    const source = `sd sp, -8(sp); ${repeat('loads', 200, 'ld t0, -8(sp)')}; ${EXIT}`;
    const config = { storeBuffer: { bypass: 0, drainCycles: 10_000 } };
    const { report } = await runAssembly(source, {
      memoryModel: 'tso',
      config,
      tools: checkers('post-silicon'),
    });
    expect(report).toMatchObject({ outcome: 'exited', findings: [] });
    expect(statisticsOf(report).epochsEndedBy.delayBuffer).toBe(1);
  });
});

describe("Table II's bugs", () => {
  const kindsOf = async (inject: string[], model = 'tso') => {
    const config = { ...SMALL, storeBuffer: { drainCycles: 200 } };
    const tools = [...faults(...inject), ...checkers(`post-silicon:model=${model}`)];
    const { report } = await runGuest({
      ...test('high-sharing', 4, 8),
      config,
      maxInstructions: 60_000,
      tools,
    });
    for (const spec of inject) expect(report.tools[spec.split(':')[0]]).not.toMatchObject({ fired: 0 });
    return new Set(report.findings.map(({ kind }) => kind));
  };

  it.each([
    ['bad-order-LD', ['load-early:every=2'], 'cycle'],
    ['bad-order-ST', ['store-early:every=2'], 'cycle'],
    ['bad-order-all', ['load-early', 'store-early'], 'cycle'],
    ['store-reorder', ['sb-reorder'], 'cycle'],
    ['bad-fence-timing', ['fence-skip:every=1'], 'cycle'],
    ['nonatomic-store', ['snoop-delay'], 'store-order'],
    ['silent-owner', ['owner-silent'], 'store-order'],
    ['invisible-store', ['upgrade-skip'], 'store-order'],
    ['simult-writer', ['snoop-drop:holder=owner'], 'store-order'],
  ])('%s is caught', async (_bug, inject, kind) => {
    expect(await kindsOf(inject)).toContain(kind);
  });

  const PUBLISH = 'sd s2, 0(s0); fence; sd s2, 0(s1); fence';
  const READ_BOTH = `${pause('wait', 30_000)}; ld t0, 0(s1); ld t0, 0(s0)`;

  it.each([
    ['silent-owner', 'owner-silent:opportunity=2', PUBLISH, READ_BOTH],
    ['nonatomic-store', 'snoop-delay:opportunity=1,delay=100000', `ld t0, 0(s0); ${READ_BOTH}`, PUBLISH],
  ])('%s makes a cycle when the stale copy is only read', async (_bug, fault, first, second) => {
    const { report } = await twoThreads(first, second, ['post-silicon'], [fault]);
    expect(report.findings).toMatchObject([{ message: '4 accesses form a cycle, which TSO forbids' }]);
  });

  it('data-dep-violated is not', async () => {
    expect(await kindsOf(['sb-bad-forward:every=1'])).toEqual(new Set());
  });

  it('a load that overtakes another across a fence breaks RMO too', async () => {
    expect(await kindsOf(['load-early:every=2'], 'rmo')).toContain('cycle');
  });
});

it('twice the log gives about half the epochs, and graphs twice the size', async () => {
  const sizes: Statistics[] = [];
  for (const log of [2, 4, 8, 16]) {
    const { report } = await runGuest({
      ...test('synch40', 2, 60),
      tools: checkers(`post-silicon:log=${log}`),
    });
    sizes.push(statisticsOf(report));
  }
  for (const [index, larger] of sizes.slice(1).entries()) {
    const smaller = sizes[index];
    for (const ratio of [
      smaller.epochs / larger.epochs,
      larger.largest.vertices / smaller.largest.vertices,
      larger.largest.edges / smaller.largest.edges,
    ]) {
      expect(ratio).toBeGreaterThan(1.6);
      expect(ratio).toBeLessThan(2.5);
    }
  }
});
