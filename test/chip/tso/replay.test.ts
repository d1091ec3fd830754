/** Under total store order too, generated racy programs never raise a false alarm, and the engines agree. */
import { describe, expect, it } from 'vitest';
import type { Machine } from '../../../src/machine/machine.js';
import type { Tool } from '../../../src/machine/hooks/tool.js';
import { runGuest } from '../../support/guest.js';
import { HARDWARE_PRESETS, presetFor, storeBufferFor } from '../../support/hardware-presets.js';
import { racyRunUnderTso } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { expectFaithfulReplay, runWithOracle } from '../../support/run-checked.js';
import { runTranslated } from '../../support/translated.js';

const cases = seeds(HARDWARE_PRESETS.length).map(
  (seed) => [seed, presetFor(seed).name, storeBufferFor(seed).name] as const,
);

describe('every follower load reads from the counterpart of the store that its leader read from', () => {
  it.each(cases)('in program %i, with %s and %s', async (seed) => {
    const { report } = await expectFaithfulReplay(racyRunUnderTso(seed));
    const { leader, follower } = report.memory;
    if (report.races.dependencies > 0) expect(leader.bufferedStores).toBeGreaterThan(0);
    expect([follower.bufferedStores, follower.forwardedLoads]).toEqual([
      leader.bufferedStores,
      leader.forwardedLoads,
    ]);
  });
});

describe('the translator and the interpreter give the same report', () => {
  it.each(cases)('for program %i, with %s and %s', async (seed) => {
    const mode = (['drem', 'single', 'drem', 'redundant', 'unordered'] as const)[(seed >> 1) % 5];
    const options = { ...racyRunUnderTso(seed), mode };
    const [interpreted, translated] = [
      await runGuest({ ...options, engine: 'interpreter' }),
      await runTranslated(options),
    ];
    expect(translated.regions).toBeGreaterThan(0);
    expect(translated.report).toEqual(interpreted.report);
    expect(translated.bytes).toEqual(interpreted.bytes);
  });
});

describe('when followers are not told where stores commit', () => {
  const withholding: Tool = {
    name: 'withholding',
    needsInterpreter: false,
    attach({ chip }: Machine) {
      for (const core of chip.cores) core.commitFifo = undefined;
      return {};
    },
  };

  it('most programs diverge or get stuck, or the oracle objects', async () => {
    const failures = [];
    for (let seed = 1; seed <= 10; seed++) {
      const options = {
        ...racyRunUnderTso(seed, { threads: 4, pairs: 4, kernel: false }),
        tools: [withholding],
      };
      const failed = await runWithOracle({ ...options, maxInstructions: 200_000 }).then(
        ({ report, oracle }) => report.outcome === 'diverged' || oracle.objections.length > 0,
        (error: Error) => error.message.startsWith('Replay is stuck'),
      );
      if (failed) failures.push(seed);
    }
    expect(failures.length).toBeGreaterThan(7);
  });
});
