/** The filters of evicted lines. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Arena } from '../../src/common/arena.js';
import { BloomFilters, readHits, writeHits } from '../../src/leader/bloom-filters.js';

const THESIS = { bits: 4096, hashes: 4 };

it('never forget a line, whatever their size and however full', () => {
  const shape = fc.record({ bits: fc.constantFrom(2, 64, 4096), hashes: fc.integer({ min: 1, max: 8 }) });
  const eviction = fc.tuple(fc.nat(15), fc.nat(2 ** 27), fc.boolean());
  fc.assert(
    fc.property(
      shape,
      fc.array(eviction, { minLength: 1, maxLength: 200, size: 'max' }),
      (parameters, evictions) => {
        const filters = new BloomFilters(new Arena(2 ** 23), parameters);
        for (const [core, line, written] of evictions) filters.insert(core, line, written);
        return evictions.every(([core, line, written]) => {
          const hits = filters.search((core + 1) % 16, line);
          return ((written ? writeHits(hits) : readHits(hits)) & (1 << core)) !== 0;
        });
      },
    ),
    { seed: 1 },
  );
});

it.each([0, 15])("keep core %i's reads and writes apart, and out of its own searches", (core) => {
  const filters = new BloomFilters(new Arena(2 ** 23), THESIS);
  filters.insert(core, 100, false);
  filters.insert(core, 200, true);
  const hits = (searcher: number, line: number) =>
    [readHits, writeHits].map((of) => of(filters.search(searcher, line)));
  expect(hits(7, 100)).toEqual([1 << core, 0]);
  expect(hits(7, 200)).toEqual([0, 1 << core]);
  expect([...hits(core, 100), ...hits(core, 200)]).toEqual([0, 0, 0, 0]);
});

it.each([1, 128])('are as often wrong as theory says, for lines %i apart', (stride) => {
  const [lines, trials] = [500, 50_000];
  const filters = new BloomFilters(new Arena(2 ** 23), THESIS);
  for (let i = 0; i < lines; i++) filters.insert(0, i * stride, true);
  let falseHits = 0;
  for (let i = lines; i < lines + trials; i++) falseHits += writeHits(filters.search(1, i * stride));
  const theory = (1 - Math.exp((-THESIS.hashes * lines) / THESIS.bits)) ** THESIS.hashes;
  expect(falseHits / trials / theory).toBeGreaterThan(0.75);
  expect(falseHits / trials / theory).toBeLessThan(1.25);
});

it('are full once half their bits should be set, and empty again after clearing', () => {
  const filters = new BloomFilters(new Arena(2 ** 23), THESIS);
  let lines = 0;
  while (!filters.isFull(0)) filters.insert(0, ++lines, false);
  expect(1 - (1 - 1 / THESIS.bits) ** (THESIS.hashes * lines)).toBeCloseTo(0.5, 2);
  expect(filters.isFull(1)).toBe(false);
  filters.clear();
  expect([filters.isFull(0), filters.search(1, 1)]).toEqual([false, 0]);
});
