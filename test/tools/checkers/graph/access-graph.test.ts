import { describe, expect, it } from 'vitest';
import { AccessGraph, EDGE } from '../../../../src/tools/checkers/graph/access-graph.js';
import { FenceTags } from '../../../../src/tools/checkers/graph/fence-tags.js';
import {
  LOAD,
  MODEL_MASKS,
  STORE,
  UPDATE,
  fenceMask,
} from '../../../../src/tools/checkers/common/ordering.js';
import { Random } from '../../../../src/common/random.js';
import { assemble } from '../../../../src/isa/assembler.js';
import { decode } from '../../../../src/isa/decoder.js';
import { seeds } from '../../../support/reference.js';

function graphOf(...cores: [type: number, mask?: number][][]) {
  const graph = new AccessGraph();
  for (const accesses of cores) {
    graph.startCore();
    for (const [type, mask = 0] of accesses) graph.addAccess(type, mask);
  }
  return graph;
}

function reachedFrom(start: number, successors: (vertex: number) => number[], accesses: number) {
  const reached = new Set(successors(start));
  for (const vertex of reached) for (const next of successors(vertex)) reached.add(next);
  return [...reached].filter((vertex) => vertex < accesses).sort((a, b) => a - b);
}

describe('program order', () => {
  it("Chen's Figure 2: under TSO the first of store, load, store, load reaches only the second store", () => {
    const graph = graphOf([[STORE], [LOAD], [STORE], [LOAD]]);
    graph.addProgramOrder(MODEL_MASKS.tso);
    const reached = [0, 1, 2].map((start) =>
      reachedFrom(start, (vertex) => graph.digraph.successors(vertex), 4),
    );
    expect(reached).toEqual([[2], [2, 3], []]);
  });

  it.each(['sc', 'tso', 'rmo'] as const)(
    'under %s reaches what an edge for every ordered pair would',
    (model) => {
      for (const seed of seeds(100)) {
        const random = new Random(seed, model);
        const accesses = Array.from({ length: 12 }, (): [number, number] => [
          [LOAD, STORE, LOAD, STORE, UPDATE][random.below(5)],
          random.below(3) === 0 ? random.below(16) : 0,
        ]);
        const pairs = [
          [LOAD, LOAD],
          [STORE, LOAD],
          [LOAD, STORE],
          [STORE, STORE],
        ];
        const ordered = (a: number) =>
          [...accesses.keys()].filter((b) => {
            const mask = accesses
              .slice(a + 1, b + 1)
              .reduce((all, [, each]) => all | each | MODEL_MASKS[model], 0);
            return pairs.some(
              ([from, to], bit) => mask & (1 << bit) && accesses[a][0] & from && accesses[b][0] & to,
            );
          });
        const graph = graphOf(accesses);
        graph.addProgramOrder(MODEL_MASKS[model]);
        for (const start of accesses.keys())
          expect(reachedFrom(start, (vertex) => graph.digraph.successors(vertex), 12)).toEqual(
            reachedFrom(start, ordered, 12),
          );
      }
    },
  );
});

describe('the search', () => {
  it('takes a diamond for no cycle, even behind a real one', () => {
    const graph = graphOf([[STORE]], [[STORE]], [[LOAD]], [[LOAD]], [[STORE]]);
    for (const [from, to] of [
      [0, 1],
      [1, 0],
      [1, 2],
      [1, 3],
      [2, 4],
      [3, 4],
    ])
      graph.addDependence(from, to, EDGE.readAfterWrite);
    expect(graph.cycles().map((cycle) => cycle.map(({ access }) => access))).toEqual([[0, 1]]);
  });

  it('shows a cycle through 100,000 accesses as the four where it changes core', () => {
    const half = Array.from({ length: 50_000 }, (): [number] => [LOAD]);
    const graph = graphOf(half, half);
    graph.addDependence(49_999, 50_000, EDGE.writeAfterRead);
    graph.addDependence(99_999, 0, EDGE.writeAfterRead);
    graph.addProgramOrder(MODEL_MASKS.sc);
    expect(graph.cycles().map((cycle) => cycle.map(({ access }) => access))).toEqual([
      [0, 49_999, 50_000, 99_999],
    ]);
  });
});

describe('fences', () => {
  it.each([
    ['fence r, r', 0x1],
    ['fence w, r', 0x2],
    ['fence r, w', 0x4],
    ['fence w, w', 0x8],
    ['fence r, rw', 0x5],
    ['fence rw, w', 0xc],
    ['fence o, i', 0x2],
    ['fence iorw, iorw', 0xf],
    ['fence.tso', 0xd],
    ['fence.i', 0],
  ])('%s has the mask %i', (source, mask) => {
    expect(fenceMask(decode(Buffer.from(assemble(source).bytes).readInt32LE(), 0))).toBe(mask);
  });

  it("Mammo's Figure 4: a first store is tagged {0, 0x0}, and accesses after a store-to-load fence {1, 0x2}", () => {
    const tags = new FenceTags();
    expect(tags.take()).toMatchObject({ count: 0, mask: 0 });
    tags.fence(0x2);
    expect([tags.take(), tags.take()]).toMatchObject([
      { count: 1, mask: 2 },
      { count: 1, mask: 2 },
    ]);
  });

  it('back to back, they order all that either does', () => {
    const tags = new FenceTags();
    for (const mask of [0x2, 0x8]) tags.fence(mask);
    expect(tags.take().mask).toBe(0xa);
    tags.fence(0x1);
    expect(tags.take().mask).toBe(0x1);
  });
});
