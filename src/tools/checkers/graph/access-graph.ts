/**
 * Accesses, and the orders between them that a memory model requires. An execution obeys the model
 * only if the graph has no cycle. Its size is linear in the accesses, whatever the fences.
 */
import { Digraph, grown } from './digraph.js';
import { LOAD, LOAD_LOAD, LOAD_STORE, STORE, STORE_LOAD, STORE_STORE } from '../common/ordering.js';

export const EDGE = { programOrder: 0, readAfterWrite: 1, writeAfterRead: 2, writeAfterWrite: 3 } as const;
export type EdgeKind = (typeof EDGE)[keyof typeof EDGE];

/** An access of a cycle, and why it must precede the next. */
export interface Link<Access> {
  readonly access: Access;
  readonly edge: EdgeKind;
}

const NONE = -1;

const PAIRS = [
  { bit: LOAD_LOAD, from: LOAD, to: LOAD, chain: LOAD_LOAD },
  { bit: STORE_LOAD, from: STORE, to: LOAD, chain: LOAD_LOAD },
  { bit: LOAD_STORE, from: LOAD, to: STORE, chain: STORE_STORE },
  { bit: STORE_STORE, from: STORE, to: STORE, chain: STORE_STORE },
] as const;

export class AccessGraph {
  readonly digraph = new Digraph();
  accesses = 0;
  private types: Int32Array = new Int32Array(256);
  /** What the fences just before each access order. */
  private masks: Int32Array = new Int32Array(256);
  private coreStarts: number[] = [];

  clear(): void {
    this.digraph.clear();
    this.accesses = 0;
    this.coreStarts = [];
  }

  /** The accesses added from now on are another core's, in its program order. */
  startCore(): void {
    this.coreStarts.push(this.accesses);
  }

  /** Returns its vertex. `mask` covers all the fences since the previous access. */
  addAccess(type: number, mask: number): number {
    if (this.accesses === this.types.length) [this.types, this.masks] = [this.types, this.masks].map(grown);
    this.types[this.accesses] = type;
    this.masks[this.accesses++] = mask;
    return this.digraph.addVertex();
  }

  /** Makes another part of the latest access, such as its second line, the same vertex. */
  extendAccess(type: number, mask: number): number {
    const vertex = this.accesses - 1;
    this.types[vertex] |= type;
    this.masks[vertex] |= mask;
    return vertex;
  }

  typeOf(vertex: number): number {
    return this.types[vertex];
  }

  addDependence(from: number, to: number, edge: EdgeKind): void {
    this.digraph.addEdge(from, to, edge);
  }

  /** Call it after the last access. */
  addProgramOrder(modelMask: number): void {
    this.coreStarts.forEach((first, core) => {
      const end = this.coreStarts[core + 1] ?? this.accesses;
      for (const pair of PAIRS) this.orderPair(first, end, pair, modelMask);
    });
  }

  /** Each leaves out the accesses that it merely passes through, and starts at its first by core and order. */
  cycles(): Link<number>[][] {
    return this.digraph.cycles().map((steps) => {
      const needed = steps.filter(({ label }, index) => !isImplied(steps.at(index - 1)?.label, label));
      const shown = needed.length > 1 ? needed : steps.filter(({ vertex }) => vertex < this.accesses);
      const first = shown.reduce((least, { vertex }, at) => (vertex < shown[least].vertex ? at : least), 0);
      return [...shown.slice(first), ...shown.slice(0, first)].map(({ vertex, label }) => ({
        access: vertex,
        edge: label as EdgeKind,
      }));
    });
  }

  /**
   * Walks backwards, keeping one vertex that reaches every `to` access behind the nearest fence. That is
   * the first of them if the model chains them, and otherwise an extra vertex for the fence.
   */
  private orderPair(first: number, end: number, pair: (typeof PAIRS)[number], modelMask: number): void {
    const { digraph, types, masks } = this;
    const { bit, from, to, chain } = pair;
    let [behindFence, nearest, unreached] = [NONE, NONE, end];
    for (let vertex = end - 1; vertex >= first; vertex--) {
      if (types[vertex] & from && behindFence !== NONE)
        digraph.addEdge(vertex, behindFence, EDGE.programOrder);
      if (types[vertex] & to) nearest = vertex;
      if (nearest === NONE || ((masks[vertex] | modelMask) & bit) === 0) continue;
      if (modelMask & chain) {
        behindFence = nearest;
      } else {
        const fence = digraph.addVertex();
        if (behindFence !== NONE) digraph.addEdge(fence, behindFence, EDGE.programOrder);
        for (let later = vertex; later < unreached; later++)
          if (types[later] & to) digraph.addEdge(fence, later, EDGE.programOrder);
        behindFence = fence;
        unreached = vertex;
      }
      nearest = NONE;
    }
  }
}

/** Whether two edges in a row say no more than one edge of the first kind would. */
function isImplied(into: number | undefined, outOf: number): boolean {
  if (outOf === EDGE.programOrder) return into === EDGE.programOrder;
  return outOf === EDGE.writeAfterWrite && (into === EDGE.writeAfterWrite || into === EDGE.writeAfterRead);
}
