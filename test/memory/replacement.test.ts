/** Both kinds of cache against a plain model of least-recently-used replacement. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Arena } from '../../src/common/arena.js';
import { LruCache } from '../../src/memory/lru-cache.js';
import { EXIT, collect, runAssembly } from '../support/run-assembly.js';

const LINE_BYTES = 32;

/** Each set is a map from line to dirty bit, least recently used first. */
function model(sets: number, ways: number) {
  const contents = Array.from({ length: sets }, () => new Map<number, boolean>());
  return (line: number, isWrite: boolean) => {
    const set = contents[line % sets];
    const [hit, dirty] = [set.has(line), set.get(line) === true || isWrite];
    set.delete(line);
    const [evicted] = set.size === ways ? set : [];
    if (evicted) set.delete(evicted[0]);
    set.set(line, dirty);
    return { hit, evicted: evicted && { line: evicted[0], dirty: evicted[1] } };
  };
}

const shapes = [fc.constantFrom(1, 2, 4), fc.constantFrom(1, 2, 3, 8)] as const;
const accesses = fc.array(fc.tuple(fc.integer({ min: 1, max: 40 }), fc.boolean()), {
  minLength: 100,
  maxLength: 200,
});

it('the L2 and the instruction cache hit, and write back, as the model does', () => {
  fc.assert(
    fc.property(...shapes, accesses, (sets, ways, trace) => {
      const cache = new LruCache(
        new Arena(2 ** 16),
        { sizeBytes: sets * ways * LINE_BYTES, ways },
        LINE_BYTES,
      );
      const expected = model(sets, ways);
      for (const [line, isWrite] of trace) {
        const { hit, evicted } = expected(line, isWrite);
        expect([cache.access(line, isWrite), cache.evictedDirty]).toEqual([hit, evicted?.dirty ?? false]);
      }
    }),
    { seed: 1, numRuns: 50 },
  );
});

it('a data cache evicts the lines that the model does, in the same states', async () => {
  await fc.assert(
    fc.asyncProperty(...shapes, accesses, async (sets, ways, trace) => {
      const { probe, events } = collect('eviction');
      const body = trace.map(([line, isWrite]) => `${isWrite ? 'sd' : 'ld'} t0, ${line * LINE_BYTES}(s0)`);
      await runAssembly(`la s0, page; ${body.join('\n')}; ${EXIT}\n.data\npage: .zero 4096`, {
        mode: 'single',
        pairs: 1,
        probes: [probe],
        config: { l1d: { sizeBytes: sets * ways * LINE_BYTES, ways } },
      });
      const expected = model(sets, ways);
      expect(
        events.eviction.map(({ line, from }) => ({ line: (line % 4096) / LINE_BYTES, dirty: from === 'M' })),
      ).toEqual(trace.flatMap(([line, isWrite]) => expected(line, isWrite).evicted ?? []));
    }),
    { seed: 1, numRuns: 20 },
  );
});
