/** The I-FIFO, between two counts of retired instructions that the test moves. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Arena } from '../../src/common/arena.js';
import { IFifo, NO_RECORD } from '../../src/fifo/i-fifo.js';

function fifoAt(entries: number, retired: number) {
  const [leader, follower] = [Float64Array.of(retired), Float64Array.of(retired)];
  return { leader, follower, fifo: new IFifo(new Arena(2 ** 18), entries, leader, follower) };
}

it.each([0, 2 ** 31 - 20, 2 ** 32 - 20])(
  'gives each instruction its own record or none, counting from %i',
  (first) => {
    const record = fc.oneof(fc.constant(NO_RECORD), fc.integer({ min: 0, max: 2 ** 38 }));
    const turns = fc.array(fc.tuple(fc.boolean(), record), { minLength: 150 });
    fc.assert(
      fc.property(fc.constantFrom(1, 3, 8), turns, (entries, steps) => {
        const { leader, follower, fifo } = fifoAt(entries, first);
        const model: number[] = [];
        for (const [leads, value] of steps) {
          if (leads && model.length < entries) {
            if (value !== NO_RECORD) fifo.push(value);
            model.push(value);
            leader[0]++;
          } else if (model.length > 0) {
            model.shift();
            follower[0]++;
          }
          expect([fifo.room, fifo.peek()]).toEqual([entries - model.length, model[0] ?? NO_RECORD]);
        }
      }),
      { seed: 1, numRuns: 10 },
    );
  },
);

it('throws sooner than overwrite a record', () => {
  const { leader, fifo } = fifoAt(4, 0);
  leader[0] = 4;
  expect(() => fifo.push(1)).toThrow(/overflowed/);
});
