/** The three ways in which a follower meets a dependency (thesis section 4.2.2). */
import { expect, it } from 'vitest';
import { STALLED, drivenPairs, twoPairs } from '../support/driven-chip.js';

const BUS_CYCLES = 10;

function writeThenRead() {
  const chip = twoPairs({ config: { jitterCycles: 0 } });
  chip.leaders[0].store('x', 1);
  chip.leaders[1].load('x');
  return chip;
}

it('does not stall when the LIC shows that the source has passed', () => {
  const { followers, stalls } = writeThenRead();
  followers[0].store('x', 1);
  // A miss puts the IC on the bus.
  followers[0].load('z');
  expect(followers[1].load('x')).toBe(1);
  expect(stalls()).toEqual([]);
});

it('soft-stalls, for a question and its answer, when the source has passed unheard', () => {
  const { leaders, followers, stalls, counters } = twoPairs({ config: { jitterCycles: 0 } });
  for (const [writer, reader] of [leaders, followers]) {
    writer.load('x');
    writer.store('x', 1);
    expect(reader.load('x')).toBe(1);
  }
  expect(stalls()).toMatchObject([{ kind: 'soft', core: 1, sourceCore: 0 }]);
  expect(stalls()[0].cycles).toBeGreaterThanOrEqual(2 * BUS_CYCLES);
  expect(stalls()[0].cycles).toBeLessThan(3 * BUS_CYCLES);
  expect(counters().races).toMatchObject({ softStalls: 1, hardStalls: 0 });
});

it('hard-stalls, once, until the source calls back', () => {
  const { followers, stalls, counters } = writeThenRead();
  expect([followers[1].load('x'), followers[1].load('x')]).toEqual([STALLED, STALLED]);
  followers[0].store('x', 1);
  expect(followers[1].load('x')).toBe(1);
  expect(stalls()).toMatchObject([{ kind: 'hard', core: 1, sourceCore: 0 }]);
  expect(counters().races).toMatchObject({ softStalls: 0, hardStalls: 1 });
});

it('calls each waiting follower back at its own count', () => {
  const { leaders, followers } = drivenPairs(3);
  leaders[0].store('x', 1);
  leaders[0].store('y', 2);
  leaders[1].load('y');
  leaders[2].load('x');

  followers[1].load('y');
  followers[2].load('x');
  followers[0].store('x', 1);
  expect([followers[1].asleep, followers[2].asleep]).toEqual([true, false]);
  followers[0].store('y', 2);
  expect(followers[1].asleep).toBe(false);
});

it('does not deadlock when two followers depend on each other and neither has been heard', () => {
  const { leaders, followers } = twoPairs();
  for (const [first, second] of [leaders, followers]) {
    first.load('x');
    second.load('y');
    first.store('x', 1);
    second.store('y', 2);
    expect([first.load('y'), second.load('x')]).toEqual([2, 1]);
  }
});
