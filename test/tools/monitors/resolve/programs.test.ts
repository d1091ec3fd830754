import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { prepareAttack } from '../../../../src/attacks/attack.js';
import { bundledScenario } from '../../../../src/attacks/bundled.js';
import type { RunOptions } from '../../../../src/index.js';
import { MODES } from '../../../../src/chip/chip.js';
import type { TrailingStatistics } from '../../../../src/tools/monitors/resolve/trailing.js';
import { trailingTaint } from '../../../../src/tools/monitors/taint/trailing-taint.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../../../support/guest.js';
import { racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { describeWith, GCC, GXX } from '../../../support/tools.js';
import { runMonitored, symbolsOf } from '../support.js';

const source = (name: string) => join(import.meta.dirname, 'programs', name);

describeWith([GCC], "Dekker's algorithm", () => {
  const folder = scratchFolder();
  let program: string;
  beforeAll(() => void (program = compileWithGlibc(source('dekker.c'), folder, ['-static'])));
  const dekker = async (spec: string, variant: string, options: Partial<RunOptions> = {}) => {
    const { report, stdout } = await runMonitored(spec, {
      program,
      args: [variant],
      memoryModel: 'tso',
      ...options,
    });
    return {
      ...report,
      both: Number(stdout),
      ...(report.tools.resolve as { resolve: TrailingStatistics }).resolve,
    };
  };

  it('deadlocks monitors that do not resolve cycles', async () => {
    const { ending, findings } = await dekker('resolve:resolution=off', 'plain');
    expect([ending.outcome, findings.map(({ kind }) => kind)]).toEqual(['flagged', ['monitor-deadlock']]);
  });

  it('has one cycle for each round that admits both threads, and the report names it', async () => {
    const { ending, findings, both, cycles } = await dekker('resolve', 'plain');
    expect([ending.outcome, both > 0, cycles.nonSc]).toEqual(['exited', true, both]);
    expect(findings).toMatchObject([{ kind: 'non-sc', count: both }]);
    const { notes = [] } = findings[0];
    expect(notes.map((note) => symbolsOf(note)[0])).toEqual(new Array(4).fill('try_to_enter'));
    expect(notes[0].message).toMatch(
      /^Thread \d's store of 8 bytes at 0x\w+ \(flags\+0x\w+\) took effect after thread \d's load/,
    );
    expect(notes[1].message).toMatch(
      /^Its later load of 8 bytes at 0x\w+ \(flags\+0x\w+\) took effect before thread \d's store/,
    );
  });

  it('excludes, with no cycle, when fenced or under sequential consistency', async () => {
    for (const run of [
      dekker('resolve:resolution=off', 'fenced'),
      dekker('resolve:resolution=off', 'plain', { memoryModel: 'sc' }),
    ])
      expect(await run).toMatchObject({ both: 0, outcome: 'exited' });
  });

  it('tells false sharing apart, which padding removes', async () => {
    const shared = await dekker('resolve:sharing=on', 'neighbours');
    expect(shared).toMatchObject({ findings: [{ kind: 'false-sharing' }], cycles: { nonSc: 0 } });
    expect(await dekker('resolve', 'neighbours')).toMatchObject({ findings: [], cycles: shared.cycles });
    expect(await dekker('resolve:sharing=on', 'padded')).toMatchObject({
      findings: [],
      cycles: { falseSharing: 0 },
    });
  });

  it('slows a core to the pace of its monitor', async () => {
    const [quick, slow] = [
      await dekker('resolve:work=0', 'fenced'),
      await dekker('resolve:work=100', 'fenced'),
    ];
    expect(quick.stalledCycles).toBeLessThan(quick.events / 10);
    // A monitor takes at least half the mean for each event, and a log is short.
    expect(slow.stalledCycles).toBeGreaterThan(25 * slow.events);
  });
});

describeWith([GCC], 'taint on trailing monitors', () => {
  const folder = scratchFolder();
  let program: string;
  beforeAll(() => void (program = compileWithGlibc(source('relay.c'), folder, ['-static', '-fno-builtin'])));
  // The pointer is bytes 5 to 12. The first two bytes are `ret`.
  const stdin = Uint8Array.of(0x82, 0x80, 0, 0, 0, 0x40, 0x42, 0x41, 0x41, 0, 0, 0, 0, 1, 2, 3);
  const relay = async (use: string, options: Partial<RunOptions> = {}) =>
    (
      await runGuest({
        program,
        args: [use],
        stdin,
        mode: 'single',
        memoryModel: 'tso',
        tools: [trailingTaint({ source: 'stdin' })],
        ...options,
      })
    ).report;

  it.each([
    ['j', 'tainted-jump', 'dispatch'],
    ['s', 'tainted-store', 'dispatch'],
    ['w', 'tainted-call', 'write'],
  ])('follows input through memcpy, a thread and a signal: %s', async (use, kind, place) => {
    const { findings } = await relay(use);
    expect(findings).toMatchObject([{ kind, address: '0x41414240' }]);
    expect(symbolsOf(findings[0])[0]).toContain(place);
    const [input, writer] = findings[0].notes ?? [];
    expect(input.message).toContain('bytes 5 to 12 of standard input');
    expect([symbolsOf(input), symbolsOf(writer)[0]]).toEqual([expect.arrayContaining(['receive']), 'relay']);
  });

  it('reports code that came from input, and nothing for input that is only moved', async () => {
    expect((await relay('x')).findings).toMatchObject([{ kind: 'tainted-code' }]);
    expect(await relay('none')).toMatchObject({ outcome: 'exited', exitCode: 0 });
  });
});

it('names the input behind a divergence', async () => {
  const attack = await prepareAttack(bundledScenario('stack-smash'), { memoryModel: 'tso' });
  const { report } = await runGuest({ ...attack.options, tools: [trailingTaint()] });
  expect(report.findings).toMatchObject([{ kind: 'tainted-jump' }]);
  expect(report.divergence?.input).toEqual([{ register: 'ra', notes: report.findings[0].notes }]);
  expect(report.findings[0].notes?.[0].message).toMatch(/bytes 40 to 47 of standard input/);
});

describeWith([GXX], 'a correct C++ program', () => {
  const folder = scratchFolder();
  it('gives no finding', { timeout: 3_600_000 }, async () => {
    const program = compileWithGlibc(source('correct.cc'), folder, ['-static']);
    for (const seed of seeds(1)) {
      const { report } = await runMonitored('memleak atomcheck resolve', {
        program,
        seed,
        memoryModel: seed % 2 ? 'tso' : 'sc',
      });
      expect({ seed, ...report }).toMatchObject({ seed, findings: [], exitCode: 0 });
    }
  });
});

it.each(MODES)('runs beside shadow memory in mode %s, and handles every event', async (mode) => {
  const options = racyRunUnderTso(14 * (1 + MODES.indexOf(mode)), { threads: 3, kernel: false });
  const { report } = await runMonitored('memleak taint atomcheck memprofile resolve', {
    ...options,
    mode,
  });
  expect(report.ending.outcome).toBe(mode === 'unordered' ? 'diverged' : 'exited');
  const [{ resolve }, ...others] = ['resolve', 'atomcheck'].map(
    (name) => report.tools[name] as { resolve: TrailingStatistics },
  );
  expect(resolve.events).toBeGreaterThan(report.instructions.leader);
  expect(others[0].resolve).toMatchObject({ events: resolve.events, arcs: resolve.arcs });
});
