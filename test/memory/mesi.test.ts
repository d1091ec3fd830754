/** Every transition of thesis Figure 2.2, seen from core 0. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { drivenPairs, type DrivenCore } from '../support/driven-chip.js';

type Scene = (cores: DrivenCore[]) => unknown;

const STATES: Record<string, Scene> = {
  I: () => {},
  E: ([own]) => own.load('x'),
  S: ([own, , sharer]) => [own.load('x'), sharer.load('x')],
  M: ([own]) => own.store('x', 1),
};
const SIGNALS: Record<string, Scene> = {
  Rd: ([own]) => own.load('x'),
  Wr: ([own]) => own.store('x', 2),
  BusRd: ([, other]) => other.load('x'),
  BusWr: ([, other]) => other.store('x', 2),
};

it.each([
  ['I', 'Rd', 'E', ['read']],
  ['I', 'Wr', 'M', ['write']],
  ['I', 'BusRd', 'I', ['read']],
  ['I', 'BusWr', 'I', ['write']],
  ['S', 'Rd', 'S', []],
  ['S', 'Wr', 'M', ['upgrade']],
  ['S', 'BusRd', 'S', ['read']],
  ['S', 'BusWr', 'I', ['write']],
  ['E', 'Rd', 'E', []],
  ['E', 'Wr', 'M', []],
  ['E', 'BusRd', 'S', ['read']],
  ['E', 'BusWr', 'I', ['write']],
  ['M', 'Rd', 'M', []],
  ['M', 'Wr', 'M', []],
  ['M', 'BusRd', 'S', ['read']],
  ['M', 'BusWr', 'I', ['write']],
])('takes a line in %s on %s to %s, with the bus requests %j', (from, signal, to, requests) => {
  const { leaders, busRequests } = drivenPairs(3, { mode: 'single' });
  STATES[from](leaders);
  expect(leaders[0].state('x')).toBe(from);
  const earlier = busRequests().length;
  SIGNALS[signal](leaders);
  expect(leaders[0].state('x')).toBe(to);
  expect(busRequests().slice(earlier)).toEqual(requests);
});

it.each(['E', 'S', 'M'])(
  'reads a line that another cache holds in %s as Shared, from that cache',
  (state) => {
    const { leaders, counters } = drivenPairs(3, { mode: 'single' });
    STATES[state](leaders);
    const before = counters().memory;
    leaders[1].load('x');
    const after = counters().memory;
    expect(leaders[1].state('x')).toBe('S');
    expect([after.leader.transfers - before.leader.transfers, after.l2Reads - before.l2Reads]).toEqual([
      1, 0,
    ]);
  },
);

it('never lets a line be Exclusive or Modified in one cache while another holds it', () => {
  const action = fc.tuple(
    fc.nat(3),
    fc.constantFrom('load', 'store', 'evict'),
    fc.constantFrom('x', 'xy', 'y'),
  );
  fc.assert(
    fc.property(fc.array(action, { minLength: 60, maxLength: 100 }), (actions) => {
      const { leaders } = drivenPairs(4, { mode: 'single' });
      for (const [core, verb, name] of actions) {
        if (verb === 'store') leaders[core].store(name, 1);
        else leaders[core][verb](name);
        for (const line of ['x', 'y'] as const)
          expect(leaders.map((each) => each.state(line)).join('')).toMatch(/^([SI]*|I*[EM]I*)$/);
      }
    }),
    { seed: 1, numRuns: 20 },
  );
});
