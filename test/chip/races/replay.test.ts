/** Generated racy programs never raise a false alarm, and would without race replay. */
import { describe, expect, it } from 'vitest';
import { runGuest } from '../../support/guest.js';
import { HARDWARE_PRESETS, presetFor, racyProgram, racyRun } from '../../support/racy-program.js';
import { seeds, sized } from '../../support/reference.js';
import { expectFaithfulReplay, runWithOracle } from '../../support/run-checked.js';

const cases = seeds(sized(1, 2) * HARDWARE_PRESETS.length).map(
  (seed) => [seed, presetFor(seed).name] as const,
);

describe('every follower load reads from the counterpart of the store that its leader read from', () => {
  it.each(cases)('in program %i, with the hardware preset: %s', async (seed) => {
    const options = racyRun(seed);
    for (const mode of ['drem', 'redundant'] as const) {
      const { stdout, report } = await expectFaithfulReplay({ ...options, mode });
      expect(stdout).toMatch(new RegExp(`^([\\da-f]{16}\n){${report.os.threads}}$`));
    }
  });
});

describe('without race replay', () => {
  it('most programs diverge, and the oracle objects to most', async () => {
    const verdicts = [];
    for (const [seed] of cases) {
      const { report, oracle } = await runWithOracle({ ...racyRun(seed), mode: 'unordered' });
      verdicts.push({ diverged: report.outcome === 'diverged', objected: oracle.objections.length > 0 });
    }
    expect(verdicts.filter(({ diverged }) => diverged).length).toBeGreaterThan(0.75 * cases.length);
    expect(verdicts.filter(({ objected }) => objected).length).toBeGreaterThan(0.75 * cases.length);
  });

  it('a program on one pair still runs clean, so it is the races that diverge', async () => {
    for (const seed of [1, 2, 3]) {
      const { elf } = racyProgram(seed, { threads: 3 });
      const config = { os: { timesliceCycles: 5000 } };
      await expectFaithfulReplay({ program: elf, seed, pairs: 1, mode: 'unordered', config });
    }
  });
});

describe('the generated programs', () => {
  it('between them cause every kind of ordering and stall, signals and crowded pairs', async () => {
    const reports = [];
    for (let seed = 1; seed <= 8; seed++) reports.push((await runGuest(racyRun(seed))).report);
    const seen = reports.flatMap(({ races, os, pairs, cyclesByCause }) => {
      const { rendezvousByCause, ...counts } = races;
      const { mFifoFull, iFifoFull } = cyclesByCause.leader;
      const all = { ...counts, ...rendezvousByCause, mFifoFull, iFifoFull, signals: os.signals };
      return Object.entries({ ...all, crowding: os.threads - pairs }).filter(([, count]) => count > 0);
    });
    expect([...new Set(seen.map(([name]) => name))].sort()).toEqual(
      // prettier-ignore
      ['crowding', 'dependencies', 'filterFull', 'filterHit', 'hardStalls', 'iFifoFull', 'mFifoFull', 'mapping',
        'rendezvous', 'signals', 'softStalls'],
    );
  });
});
