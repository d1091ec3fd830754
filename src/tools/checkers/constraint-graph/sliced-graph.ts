/**
 * The checker's side of the constraint graph (Chen, Malik and Patra, sections 3 and 4.3). Its vertices are
 * only the ends of edges between cores. A slice is the part that no later edge can enter: it is searched,
 * then freed, and the rest is kept.
 */
import { AccessGraph, type EdgeKind, type Link } from '../graph/access-graph.js';
import { FULL_FENCE, MODEL_MASKS, STORE_LOAD, type Model } from '../common/ordering.js';

export interface Vertex {
  readonly core: number;
  /** Its MID. */
  readonly order: number;
  readonly type: number;
  /** How many of its core's earlier fences order stores before loads, and how many order everything. */
  readonly fences: { readonly storeLoadFences: number; readonly fullFences: number };
}

export interface Edge<V> {
  readonly from: V;
  readonly to: V;
  readonly kind: EdgeKind;
}

export interface Slice<V> {
  readonly vertices: number;
  readonly cycles: readonly Link<V>[][];
}

export class SlicedGraph<V extends Vertex> {
  /** For each core, the first MID that has not been searched and freed. */
  frontier: readonly number[];
  edges: Edge<V>[] = [];
  private readonly graph = new AccessGraph();

  constructor(
    cores: number,
    private readonly model: Model,
  ) {
    this.frontier = new Array<number>(cores).fill(0);
  }

  /** Nothing can reach a freed access any more, so it is in no cycle that is still to come. */
  isFreed({ core, order }: V): boolean {
    return order < this.frontier[core];
  }

  /** `unperformed` has each core's oldest MID that is not yet globally performed. */
  slice(unperformed: readonly number[]): Slice<V> {
    this.frontier = this.lowered([...unperformed]);
    // An edge from the slice into the rest goes with the slice, as no path leads back.
    const inside = this.edges.filter(({ from }) => this.isFreed(from));
    this.edges = this.edges.filter(({ from }) => !this.isFreed(from));
    return inside.length === 0 ? { vertices: 0, cycles: [] } : this.search(inside);
  }

  /** Going from the youngest edge to the oldest settles a chain of them in one pass. */
  private lowered(frontier: number[]): number[] {
    for (let isStable = false; !isStable;) {
      isStable = true;
      for (let index = this.edges.length - 1; index >= 0; index--) {
        const { from, to } = this.edges[index];
        if (from.order < frontier[from.core] || to.order >= frontier[to.core]) continue;
        frontier[to.core] = to.order;
        isStable = false;
      }
    }
    return frontier;
  }

  private search(edges: readonly Edge<V>[]): Slice<V> {
    const { graph, model } = this;
    const numbers = new Map<V, number>();
    for (const { from, to } of edges) numbers.set(from, 0).set(to, 0);
    const vertices = [...numbers.keys()].sort((a, b) => a.core - b.core || a.order - b.order);
    graph.clear();
    vertices.forEach((vertex, index) => {
      const isFirst = index === 0 || vertices[index - 1].core !== vertex.core;
      if (isFirst) graph.startCore();
      numbers.set(
        vertex,
        graph.addAccess(vertex.type, isFirst ? 0 : this.between(vertices[index - 1], vertex)),
      );
    });
    for (const { from, to, kind } of edges)
      graph.addDependence(numbers.get(from) as number, numbers.get(to) as number, kind);
    graph.addProgramOrder(MODEL_MASKS[model]);
    const cycles = graph
      .cycles()
      .map((cycle) => cycle.map((link) => ({ ...link, access: vertices[link.access] })));
    return { vertices: vertices.length, cycles };
  }

  private between({ fences: earlier }: V, { fences: later }: V): number {
    if (later.fullFences > earlier.fullFences) return FULL_FENCE;
    return this.model !== 'weak' && later.storeLoadFences > earlier.storeLoadFences ? STORE_LOAD : 0;
  }
}
