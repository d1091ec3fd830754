/** The worked examples of Chen, Malik and Patra. Their P1 and P2 are cores 0 and 1. */
import { describe, expect, it } from 'vitest';
import { SlicedGraph, type Vertex } from '../../../../src/tools/checkers/constraint-graph/sliced-graph.js';
import { EDGE } from '../../../../src/tools/checkers/graph/access-graph.js';
import { LOAD, STORE, type Model } from '../../../../src/tools/checkers/common/ordering.js';

const NO_FENCES = { storeLoadFences: 0, fullFences: 0 };
const at = (processor: number, order: number, type = LOAD, fences = NO_FENCES) => ({
  core: processor - 1,
  order,
  type,
  fences,
});
const edge = (from: Vertex, to: Vertex) => ({ from, to, kind: EDGE.writeAfterRead });

function cyclesIn(graph: SlicedGraph<Vertex>, unperformed = [Infinity, Infinity]) {
  return graph
    .slice(unperformed)
    .cycles.map((cycle) => cycle.map(({ access }) => [access.core + 1, access.order]));
}

describe('Figure 5', () => {
  function cycles(model: Model, fences = NO_FENCES) {
    const graph = new SlicedGraph(2, model);
    graph.edges.push(
      edge(at(1, 4, LOAD, fences), at(2, 2, STORE)),
      edge(at(2, 4, LOAD, fences), at(1, 2, STORE)),
    );
    return cyclesIn(graph);
  }
  const CYCLE = [
    [1, 2],
    [1, 4],
    [2, 2],
    [2, 4],
  ];

  it('has a cycle under SC, and none under TSO', () => {
    expect([cycles('sc'), cycles('tso')]).toEqual([[CYCLE], []]);
  });

  it('has one under TSO if fences order its stores before its loads, and under weak ordering only with barriers', () => {
    const [partial, full] = [0, 1].map((fullFences) => ({ storeLoadFences: 1, fullFences }));
    expect([cycles('tso', partial), cycles('weak', partial), cycles('weak', full)]).toEqual([
      [CYCLE],
      [],
      [CYCLE],
    ]);
  });
});

describe('Figure 7', () => {
  function sliced(...more: ReturnType<typeof edge>[]) {
    const graph = new SlicedGraph(2, 'sc');
    graph.edges.push(edge(at(1, 12), at(2, 10, STORE)), ...more);
    expect(cyclesIn(graph, [11, 12])).toEqual([]);
    return graph;
  }

  it('lowers the frontier to the target of an edge from beyond it, and keeps that edge', () => {
    expect(sliced()).toMatchObject({ frontier: [11, 10], edges: [{ to: { core: 1, order: 10 } }] });
  });

  it('lowers it again on a second pass', () => {
    expect(sliced(edge(at(2, 11), at(1, 9, STORE))).frontier).toEqual([9, 10]);
  });

  it('finds a cycle that the next interval closes', () => {
    const graph = sliced();
    graph.edges.push(edge(at(2, 11), at(1, 11, STORE)));
    expect(cyclesIn(graph, [20, 20])).toEqual([
      [
        [1, 11],
        [1, 12],
        [2, 10],
        [2, 11],
      ],
    ]);
    expect(graph.edges).toEqual([]);
  });
});
