/** Random instruction sequences on the whole machine, with its default engine, against qemu. */
import { expect, it } from 'vitest';
import { runGuest } from '../support/guest.js';
import { presetFor } from '../support/hardware-presets.js';
import { finalState, randomProgram } from '../support/random-program.js';
import { runQemu, seeds } from '../support/reference.js';
import { describeWith, QEMU } from '../support/tools.js';

describeWith(
  [QEMU],
  'a random program ends in the same state as under qemu, alone and with a follower',
  () => {
    it.each(seeds(14))('with seed %i', async (seed) => {
      // Odd seeds make long cold code, and even ones a short loop that gets hot.
      const program = randomProgram(seed, seed % 2 ? {} : { steps: 120, iterations: 300 });
      const expected = finalState(runQemu(program).stdout);
      for (const mode of ['single', 'drem'] as const) {
        const { report, bytes } = await runGuest({
          program,
          mode,
          seed,
          pairs: 1,
          config: presetFor(seed).config,
        });
        expect(report).toMatchObject({ divergence: null, outcome: 'exited', exitCode: 0 });
        expect(finalState(bytes)).toEqual(expected);
      }
    });
  },
);
