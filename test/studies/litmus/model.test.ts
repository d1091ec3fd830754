/** The machine's outcomes, against those of an exhaustive model. */
import { describe, expect, it } from 'vitest';
import { runLitmus } from '../../../src/studies/litmus/litmus.js';
import { parseLitmus } from '../../../src/studies/litmus/parser.js';
import { allowedOutcomes, asLitmus, smallProgram } from '../../support/memory-model.js';
import { seeds } from '../../support/reference.js';

describe.each(['sc', 'tso'] as const)('generated tests under %s', (memoryModel) => {
  it('show only outcomes that the model allows, and nearly all of those', () => {
    const totals = { allowed: 0, seen: 0, relaxed: 0, relaxedSeen: 0 };
    for (const seed of seeds(20)) {
      const program = smallProgram(seed);
      const [allowed, sequential] = [allowedOutcomes(program, memoryModel), allowedOutcomes(program, 'sc')];
      // In `drem` mode, a follower that ended otherwise than its leader would be an error.
      const mode = seed % 4 === 0 ? 'drem' : 'single';
      // The more outcomes a test has, the rarer its rarest.
      const options = { memoryModel, seed, mode, runs: 1000 + 5 * allowed.size ** 2 } as const;
      const states = runLitmus(parseLitmus(asLitmus(program), 'generated'), options).outcomes.map(
        ({ state }) => state,
      );
      expect(
        states.filter((state) => !allowed.has(state)),
        asLitmus(program),
      ).toEqual([]);
      totals.allowed += allowed.size;
      totals.seen += states.length;
      totals.relaxed += allowed.size - sequential.size;
      totals.relaxedSeen += states.filter((state) => !sequential.has(state)).length;
    }
    if (process.env.DREM_SEEDS) console.log(memoryModel, totals);
    expect(totals.seen / totals.allowed).toBeGreaterThan(0.95);
    if (memoryModel === 'tso') expect(totals.relaxedSeen / totals.relaxed).toBeGreaterThan(0.9);
  }, 3_600_000);
});
