/** Dekker's lock needs fences under total store order, and fails alike in both replicas without them. */
import { describe, expect, it } from 'vitest';
import { bundledScenario, runAttack } from '../../../src/index.js';
import { ReadsFromOracle } from '../../support/reads-from-oracle.js';
import { seeds } from '../../support/reference.js';

const debited = (output: string) => Number(/^Paid out 600 and debited (\d+)\./.exec(output)?.[1]);

describe.each(seeds(3))('with seed %i', (seed) => {
  it('the unfenced lock loses debits, and the followers lose the same ones', async () => {
    const oracle = new ReadsFromOracle();
    const { output, report } = await runAttack(bundledScenario('unfenced-dekker'), {
      seed,
      probes: [oracle],
    });
    expect(debited(output)).toBeLessThan(600);
    expect(report).toMatchObject({ mode: 'drem', memoryModel: 'tso', outcome: 'exited', divergence: null });
    expect([oracle.objections, oracle.unmatched]).toEqual([[], 0]);
  });

  it('the same lock holds under sequential consistency', async () => {
    const { output } = await runAttack(bundledScenario('unfenced-dekker'), { seed, memoryModel: 'sc' });
    expect(debited(output)).toBe(600);
  });

  it('the fenced lock holds', async () => {
    expect(debited((await runAttack(bundledScenario('benign-dekker'), { seed })).output)).toBe(600);
  });
});
