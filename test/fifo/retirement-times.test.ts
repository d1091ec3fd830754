/** The times that keep one core of a pair behind the other. */
import { expect, it } from 'vitest';
import { Arena } from '../../src/common/arena.js';
import { RetirementTimes } from '../../src/fifo/retirement-times.js';

it('binds an instruction by the latest time noted up to it, once', () => {
  const times = new RetirementTimes(new Arena(2 ** 16), 8);
  times.note(2, 100);
  times.note(3, 150);
  times.note(6, 700);
  expect([1, 5, 5, 6].map((count) => times.take(count))).toEqual([0, 150, 0, 700]);
});

it('keeps the later time of an instruction that waited twice', () => {
  const times = new RetirementTimes(new Arena(2 ** 16), 8);
  times.note(1, 100);
  times.note(1, 600);
  expect(times.take(1)).toBe(600);
});

it("loses nothing when the reader trails by the FIFO's whole length", () => {
  const times = new RetirementTimes(new Arena(2 ** 16), 8);
  for (let count = 1; count <= 200; count++) {
    times.note(count, 10 * count);
    if (count > 8) expect(times.take(count - 8)).toBe(10 * (count - 8));
  }
});
