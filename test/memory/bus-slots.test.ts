/** A bus's calendar of slots. */
import { expect, it } from 'vitest';
import { Arena } from '../../src/common/arena.js';
import { BusSlots } from '../../src/memory/bus-slots.js';

it('lets a request on an idle bus go at once', () => {
  expect(new BusSlots(new Arena(2 ** 16), 10).book(1234)).toBe(1234);
});

it('queues requests of one moment a slot apart, without rounding errors adding up', () => {
  const bus = new BusSlots(new Arena(2 ** 16), 12.5);
  const starts = Array.from({ length: 1001 }, () => bus.book(0));
  expect(starts.slice(0, 4)).toEqual([0, 13, 25, 38]);
  expect(starts[1000]).toBe(12_500);
});

it('gives a core that is behind the free slots before those already booked', () => {
  const bus = new BusSlots(new Arena(2 ** 16), 10);
  bus.book(20);
  expect([bus.book(0), bus.book(0), bus.book(0)]).toEqual([0, 10, 30]);
});

it.each([2 ** 31 - 1, 2 ** 32, 2 ** 40])('still queues after %i slots', (slots) => {
  const bus = new BusSlots(new Arena(2 ** 16), 16);
  const now = 16 * slots;
  expect([bus.book(now), bus.book(now), bus.book(now)]).toEqual([now, now + 16, now + 32]);
});
