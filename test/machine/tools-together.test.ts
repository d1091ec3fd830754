/** Monitors, checkers, faults and recorders on one machine. */
import { describe, expect, it } from 'vitest';
import { CHECKERS } from '../../src/tools/checkers/catalog.js';
import { bundledGuest, checkers, faults, monitors, record, replay } from '../../src/index.js';
import { scratchFile } from '../tools/recorders/harness.js';

const MONITORS = ['taint', 'memcheck', 'eraser', 'memprofile', 'memleak', 'atomcheck'];
const GUEST = {
  program: bundledGuest('lu'),
  args: ['16', '3'],
  config: { limits: { memoryBytes: 2 ** 23 } },
};

describe('a correct program under every monitor and checker at once', () => {
  it.each([
    ['sc', 'bus-log'],
    ['tso', 'coreracer'],
    ['tso', 'rtr'],
  ] as const)('gives no finding under %s, and its recording by %s replays', async (memoryModel, recorder) => {
    const tools = [...checkers(...CHECKERS.map(({ name }) => name)), ...monitors(...MONITORS)];
    const { report, path } = await record({ ...GUEST, memoryModel, recorder, tools, output: scratchFile() });
    expect([report.findings, report.exitCode]).toEqual([[], 0]);
    expect(Object.keys(report.tools)).toHaveLength(13);
    expect((await replay({ recording: path })).report.exitCode).toBe(0);
  });
});

it.each([
  ['coreracer', () => faults('sb-flip'), 'cannot be replayed'],
  ['offline-smt', () => checkers('dvmc'), 'keeps their data in the caches'],
])('%s refuses a tool that would make its recording useless', async (recorder, tools, reason) => {
  await expect(record({ ...GUEST, recorder, tools: tools(), output: scratchFile() })).rejects.toThrow(reason);
});
