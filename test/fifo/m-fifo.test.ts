/** The M-FIFO against an array. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MFifo } from '../../src/fifo/m-fifo.js';

const count = fc.integer({ min: 0, max: 2 ** 48 });
const dependency = fc.record({
  isRendezvous: fc.constant(false),
  count,
  sourceCore: fc.nat(15),
  sourceCount: count,
});
const rendezvous = fc.record({ isRendezvous: fc.constant(true), count });

it('gives entries back in order and whole, and throws sooner than lose or invent one', () => {
  const operations = fc.array(fc.oneof(dependency, rendezvous, fc.constant('pop'), fc.constant('pop')), {
    minLength: 60,
  });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 5 }), operations, (capacity, steps) => {
      const fifo = new MFifo(capacity);
      const model: object[] = [];
      for (const step of steps) {
        const apply = () => {
          if (step === 'pop') fifo.pop();
          else if ('sourceCore' in step) fifo.pushDependency(step.count, step.sourceCore, step.sourceCount);
          else fifo.pushRendezvous(step.count, 0, 0);
        };
        if (model.length === (step === 'pop' ? 0 : capacity)) {
          expect(apply).toThrow(/M-FIFO/);
          continue;
        }
        apply();
        if (step === 'pop') model.shift();
        else model.push({ ...step });
        expect(fifo).toMatchObject({ room: capacity - model.length, ...model[0] });
      }
    }),
    { seed: 1, numRuns: 30 },
  );
});

it('signals a new head only when it was empty, and room at every pop', () => {
  const fifo = new MFifo(16);
  const signals: string[] = [];
  fifo.onHead = () => signals.push('head');
  fifo.onRoom = () => signals.push('room');
  fifo.pushDependency(1, 0, 1);
  fifo.pushDependency(2, 0, 2);
  fifo.pop();
  fifo.pop();
  fifo.pushRendezvous(2, 0, 0);
  expect(signals).toEqual(['head', 'room', 'room', 'head']);
});
