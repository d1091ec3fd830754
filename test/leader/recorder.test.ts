/** Which pairs of accesses the recorder orders (thesis sections 4.2.1 and 4.3.1), and which it leaves free. */
import { describe, expect, it } from 'vitest';
import { drivenPairs, twoPairs, type DrivenCore } from '../support/driven-chip.js';

const ACCESS = {
  read: (core: DrivenCore) => core.load('x'),
  write: (core: DrivenCore) => core.store('x', 1),
};

describe.each([
  ['read', 'write', true],
  ['write', 'write', true],
  ['write', 'read', true],
  ['read', 'read', false],
] as const)('a %s after a remote %s', (second, first, conflicts) => {
  it(`is ${conflicts ? 'a' : 'no'} dependency while the line is cached`, () => {
    const { leaders, dependencies, rendezvous } = twoPairs();
    ACCESS[first](leaders[0]);
    ACCESS[second](leaders[1]);
    expect(dependencies()).toEqual(conflicts ? ['#0 at 1 -> #1 at 1'] : []);
    expect(rendezvous()).toEqual([]);
  });

  it(`is ${conflicts ? 'a' : 'no'} rendezvous once the line has been evicted`, () => {
    const { leaders, dependencies, rendezvous } = twoPairs();
    ACCESS[first](leaders[0]);
    leaders[0].evict('x');
    ACCESS[second](leaders[1]);
    expect(rendezvous()).toEqual(conflicts ? ['filterHit'] : []);
    expect(dependencies()).toEqual([]);
  });
});

it('orders nothing between different lines, or within one core', () => {
  const { leaders, dependencies, rendezvous } = twoPairs();
  leaders[0].store('x', 1);
  leaders[1].store('y', 1);
  leaders[0].evict('x');
  leaders[0].store('x', 2);
  expect([dependencies(), rendezvous()]).toEqual([[], []]);
});

it("makes a write depend on every sharer's last read", () => {
  const { leaders, dependencies } = drivenPairs(3);
  for (const core of [0, 1, 1]) leaders[core].load('x');
  leaders[2].store('x', 1);
  expect(dependencies()).toEqual(['#0 at 1 -> #2 at 1', '#1 at 2 -> #2 at 1']);
});

it('puts a previously-modified line in the write filter, though it is evicted Shared', () => {
  const { leaders, rendezvous } = drivenPairs(3);
  leaders[0].store('x', 1);
  leaders[1].load('x');
  leaders[0].evict('x');
  leaders[2].load('x');
  expect(rendezvous()).toEqual(['filterHit']);
});

it('clears the previously-modified bit when the line is invalidated', () => {
  const { leaders, dependencies } = drivenPairs(3);
  leaders[0].store('x', 1);
  leaders[1].load('x');
  leaders[1].store('x', 2);
  leaders[0].load('x');
  leaders[2].load('x');
  expect(dependencies().filter((each) => each.includes('-> #2'))).toEqual(['#1 at 2 -> #2 at 1']);
});

it('records a source just after a rendezvous, and none just before it', () => {
  const { leaders, dependencies } = twoPairs();
  leaders[0].store('x', 1);
  leaders[0].evict('x');
  leaders[0].store('y', 1);
  leaders[1].load('x');
  leaders[0].store('z', 1);
  leaders[1].load('y');
  leaders[1].load('z');
  expect(dependencies()).toEqual(['#0 at 7 -> #1 at 3']);
});
