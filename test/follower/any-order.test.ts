/** Followers that run in an order of an adversary's choosing, far from any that timing would give. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { STALLED, drivenPairs, type DrivenCore } from '../support/driven-chip.js';
import { sized } from '../support/reference.js';

const CORES = 4;
const access = fc.record({
  core: fc.nat(CORES - 1),
  name: fc.constantFrom('x', 'xy', 'y', 'z'),
  isWrite: fc.boolean(),
});
const hardware = fc.record({
  l1d: fc.constantFrom(
    { sizeBytes: 32, ways: 1 },
    { sizeBytes: 64, ways: 1 },
    { sizeBytes: 64, ways: 2 },
    {},
  ),
  bloom: fc.constantFrom({ bits: 2, hashes: 1 }, { bits: 16, hashes: 2 }, {}),
});
const trace = fc.array(access, { minLength: 20, maxLength: 40 });
const preferences = fc.shuffledSubarray([0, 1, 2, 3], { minLength: CORES });

it('still finish, and see the values that their leaders saw', () => {
  fc.assert(
    fc.property(hardware, trace, preferences, (config, accesses, preference) => {
      const { leaders, followers } = drivenPairs(CORES, { config });
      const steps = accesses.map(({ core, name, isWrite }, i) => {
        // Every byte of the value names the store.
        const perform = (on: DrivenCore) => (isWrite ? on.store(name, (i + 1) * 0x01010101) : on.load(name));
        return { core, perform, result: perform(leaders[core]) };
      });

      const queues = followers.map((_, core) => steps.filter((step) => step.core === core));
      function advances(core: number) {
        if (queues[core].length === 0 || followers[core].asleep) return false;
        const result = queues[core][0].perform(followers[core]);
        if (result !== STALLED) expect(result).toBe(queues[core].shift()?.result);
        return true;
      }
      while (preference.some(advances));
      expect(queues.flat()).toEqual([]);
    }),
    { seed: 1, numRuns: sized(40, 150) },
  );
});
