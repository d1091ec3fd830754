import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bundledGuest } from '../../../../src/common/package-files.js';
import type { Finding } from '../../../../src/machine/findings.js';
import { compileWithGlibc, scratchFolder } from '../../../support/guest.js';
import { describeWith, GCC } from '../../../support/tools.js';
import { runMonitored, symbolsOf } from '../support.js';

const SOURCE = join(import.meta.dirname, 'programs', 'leaks.c');

/** The function that lost it, how, and where its last pointer was seen. */
const summary = (finding: Finding) =>
  [
    symbolsOf(finding).find((name) => /^(lose|keep)_/.test(name ?? '')),
    `${finding.kind} x${finding.count}`,
    /used|overwritten|freed/.exec(finding.notes?.[0]?.message ?? '')?.[0],
    symbolsOf(finding.notes?.[0]).find((name) => !name?.includes('free')),
  ].join(' ');

const PLANTED = [
  'lose_local lost x3 used use',
  'lose_global lost x1 overwritten forget',
  'lose_child lost x1 freed drop',
  'lose_list lost x1 overwritten forget',
  'lose_ring lost-ring x1 used lose_ring',
  'lose_resized lost x1 overwritten forget',
  'lose_with_mapping lost x1 used lose_with_mapping',
  'lose_with_slack lost x1 overwritten forget',
  'lose_in_thread lost x1 overwritten forget',
];

describeWith([GCC], 'memleak on a glibc program', () => {
  const folder = scratchFolder();

  it.each([
    { flags: ['-O2'], memoryModel: 'sc' as const },
    { flags: ['-O0', '-static'], memoryModel: 'tso' as const },
  ])('finds each planted leak and no other: $flags, $memoryModel', async ({ flags, ...machine }) => {
    const program = compileWithGlibc(SOURCE, folder, flags);
    const config = { storeBuffer: { bypass: 0, drainCycles: 300 } };
    const { report } = await runMonitored('memleak', { program, config, ...machine });
    expect(report.findings.map(summary)).toEqual(PLANTED);
    expect(report.findings[0].message).toMatch(/^303 bytes in 3 blocks, allocated here, are lost/);
    expect(report.findings[3].notes?.[1].message).toBe('Only it leads to 40 bytes in 2 other blocks.');
    const lostBytes = 3 * 101 + 102 + 103 + (104 + 24 + 16) + 2 * 105 + 106 + 100_007 + 108 + (8 + 109);
    expect(report).toMatchObject({ exitCode: 121, tools: { memleak: { lostBlocks: 15, lostBytes } } });
  });

  it('reports from the counts alone when asked to, before the run ends', async () => {
    const order: string[] = [];
    const onFinding = (finding: Finding) => order.push(summary(finding).split(' ')[0]);
    const program = compileWithGlibc(SOURCE, folder, ['-static']);
    await runMonitored('memleak:report=early', {
      program,
      onFinding,
      stdout: () => void order.push('the end'),
    });
    const early = new Set(order.slice(0, order.indexOf('the end')));
    // No count falls to 0 in a ring, and one does when a pointer goes through a pipe.
    const expected = [
      ...PLANTED.map((leak) => leak.split(' ')[0]).filter((name) => name !== 'lose_ring'),
      'keep_through_pipe',
    ];
    expect(early).toEqual(new Set(expected));
    expect(order.at(-1)).toBe('lose_ring');
  });
});

it('follows the bundled allocator', async () => {
  const { report } = await runMonitored('memleak', {
    program: bundledGuest('radix'),
    args: ['256', '2'],
    mode: 'drem',
    memoryModel: 'tso',
  });
  expect(report.findings).toEqual([]);
  expect((report.tools.memleak as { liveBlocks: number }).liveBlocks).toBeGreaterThan(0);
});
