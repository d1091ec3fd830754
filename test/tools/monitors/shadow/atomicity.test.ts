/** A load's metadata comes from the store that supplied its data. DREM_SEEDS=1000 makes it the full sweep. */
import { describe, expect, it } from 'vitest';
import { run } from '../../../../src/index.js';
import type { DesignName } from '../../../../src/tools/monitors/shadow/design.js';
import { presetFor, racyRun, racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { Tagger, WriterOracle } from './tagger.js';

describe.each([
  ['sequential consistency', racyRun],
  ['total store order', racyRunUnderTso],
])('under %s', (_, optionsFor) => {
  async function sweep(design: DesignName, tried: number[]) {
    const totals = { mismatches: 0, splitBlocks: 0, refusals: 0, forwardedLoads: 0 };
    for (const seed of tried) {
      const options = optionsFor(seed, seed % 11 === 0 ? {} : { threads: 2 + (seed % 3), iterations: 4 });
      // A cache of one line cannot hold a block.
      const l1d =
        presetFor(seed).name === 'an L1 of one line' ? { sizeBytes: 128, ways: 1 } : options.config?.l1d;
      const plane = {
        compact: seed % 3 === 0,
        onLoad: seed % 4 ? 'read' : 'write',
        onStore: 'write',
      } as const;
      const [tagger, oracle] = [new Tagger(design, plane), new WriterOracle()];
      const report = await run({
        ...options,
        config: { ...options.config, l1d },
        tools: [tagger],
        probes: [oracle],
      });
      expect([report.outcome, report.exitCode], `seed ${seed}`).toEqual(['exited', 0]);
      totals.mismatches += oracle.mismatches(tagger);
      totals.forwardedLoads += oracle.forwardedLoads;
      totals.splitBlocks += tagger.memory.counters.splitBlocks;
      totals.refusals += tagger.memory.counters.refusals;
    }
    return totals;
  }
  const timeout = Math.max(60_000, 2000 * seeds(0).length);

  it(
    'coupled coherence never lets them differ, though other cores run within blocks',
    { timeout },
    async () => {
      const { mismatches, splitBlocks, refusals, forwardedLoads } = await sweep('sm-coh', seeds(8));
      expect(mismatches).toBe(0);
      expect(Math.min(splitBlocks, refusals)).toBeGreaterThan(30);
      expect(forwardedLoads > 0).toBe(optionsFor === racyRunUnderTso);
    },
  );

  it.each(['sm-fgl', 'val-fgl', 'val-ser'] as const)('nor does %s', { timeout }, async (design) => {
    expect((await sweep(design, seeds(2).slice(0, 50))).mismatches).toBe(0);
  });

  it('uncoupled, they do differ', async () => {
    const { mismatches, refusals } = await sweep('uncoupled', [1, 2, 3, 4, 5, 6, 7, 8, 11]);
    expect(mismatches).toBeGreaterThan(0);
    expect(refusals).toBe(0);
  });
});
