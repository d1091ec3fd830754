/**
 * Checks one epoch's logs against a memory model (Mammo et al., section V): first that each line's stores
 * have one order, then that the graph of accesses has no cycle. It knows nothing of the machine.
 */
import { AccessGraph, EDGE } from '../graph/access-graph.js';
import { LOAD, MODEL_MASKS, STORE, type Model } from '../common/ordering.js';
import { cycleViolation, type ShownAccess, type Violation } from '../graph/violation.js';
import { FIELD, FORWARDED_LOAD, type AccessLog } from './access-log.js';

const NONE = -1;
const { order: ORDER, type: TYPE, line: LINE, storeCount: STORE_COUNT } = FIELD;
const { fenceCount: FENCE_COUNT, fenceMask: FENCE_MASK } = FIELD;

/** An epoch's entries, numbered by core and then in program order. */
class Entries {
  readonly cores: Uint8Array;
  readonly starts: Int32Array;
  readonly types: Uint8Array;
  readonly counts: Int32Array;
  readonly vertices: Int32Array;
  /** Lines are numbered as they are met. */
  readonly lines: Int32Array;

  constructor(readonly capacity: number) {
    [this.cores, this.types] = [new Uint8Array(capacity), new Uint8Array(capacity)];
    [this.starts, this.counts] = [new Int32Array(capacity), new Int32Array(capacity)];
    [this.vertices, this.lines] = [new Int32Array(capacity), new Int32Array(capacity)];
  }
}

export class Analysis {
  readonly totals = { epochs: 0, entries: 0, vertices: 0, edges: 0, violations: 0 };
  readonly largest = { vertices: 0, edges: 0 };
  private readonly graph = new AccessGraph();
  private entries = new Entries(0);
  private logs: readonly AccessLog[] = [];
  private size = 0;
  /** The stores of line n, by count from 1, are the entries at `stores[firstStores[n]]` onwards. */
  private firstStores = new Int32Array(0);
  private stores = new Int32Array(0);

  constructor(readonly model: Model) {}

  /** `logs` has one log for each core. */
  check(logs: readonly AccessLog[]): Violation[] {
    const { graph, totals, largest } = this;
    const violations = this.orderStores(this.listAccesses(logs));
    if (violations.length === 0) {
      this.addDependences();
      graph.addProgramOrder(MODEL_MASKS[this.model]);
      for (const cycle of graph.cycles()) {
        const shown = cycle.map(({ access, edge }) => ({ access: this.show(this.entryOf(access)), edge }));
        violations.push(cycleViolation(shown, this.model));
      }
    }
    totals.epochs++;
    totals.entries += this.size;
    totals.vertices += graph.accesses;
    totals.edges += graph.digraph.edges;
    totals.violations += violations.length;
    largest.vertices = Math.max(largest.vertices, graph.accesses);
    largest.edges = Math.max(largest.edges, graph.digraph.edges);
    return violations;
  }

  /** Makes a vertex of each access. Returns how many stores each line has. */
  private listAccesses(logs: readonly AccessLog[]): number[] {
    const { graph } = this;
    this.logs = logs;
    this.size = logs.reduce((sum, log) => sum + log.entries, 0);
    if (this.size > this.entries.capacity) this.entries = new Entries(2 * this.size);
    const { cores, starts, types, counts, vertices, lines } = this.entries;
    const lineNumbers = new Map<number, number>();
    const storesByLine: number[] = [];
    graph.clear();
    let entry = 0;
    for (let core = 0; core < logs.length; core++) {
      const { fields } = logs[core];
      const sorted = logs[core].inProgramOrder();
      graph.startCore();
      for (let index = 0; index < sorted.length; index++, entry++) {
        const at = sorted[index];
        const previous = index > 0 ? sorted[index - 1] : at;
        const mask =
          fields[at + FENCE_COUNT] === fields[previous + FENCE_COUNT] ? 0 : fields[at + FENCE_MASK];
        const type = (types[entry] = fields[at + TYPE]) === STORE ? STORE : LOAD;
        const isPart = index > 0 && fields[at + ORDER] === fields[previous + ORDER];
        vertices[entry] = isPart ? graph.extendAccess(type, mask) : graph.addAccess(type, mask);
        cores[entry] = core;
        starts[entry] = at;
        counts[entry] = fields[at + STORE_COUNT];
        let line = lineNumbers.get(fields[at + LINE]);
        if (line === undefined) lineNumbers.set(fields[at + LINE], (line = storesByLine.push(0) - 1));
        lines[entry] = line;
        if (type === STORE) storesByLine[line]++;
      }
    }
    return storesByLine;
  }

  /** The store order checker. A line's n stores must have the counts 1 to n. It reports a line once. */
  private orderStores(storesByLine: readonly number[]): Violation[] {
    const { types, counts, lines } = this.entries;
    const firstStores = (this.firstStores = new Int32Array(storesByLine.length + 1));
    storesByLine.forEach((total, line) => (firstStores[line + 1] = firstStores[line] + total));
    const stores = (this.stores = new Int32Array(firstStores[storesByLine.length]).fill(NONE));
    const violations = new Map<number, Violation>();
    for (let entry = 0; entry < this.size; entry++) {
      const line = lines[entry];
      const count = counts[entry];
      const isStore = types[entry] === STORE;
      if (count > storesByLine[line] || (isStore && count === 0)) {
        if (!violations.has(line)) violations.set(line, this.impossibleCount(entry, storesByLine[line]));
      } else if (isStore) {
        const place = firstStores[line] + count - 1;
        if (stores[place] === NONE) stores[place] = entry;
        else if (!violations.has(line)) violations.set(line, this.duplicateCount(stores[place], entry));
      }
    }
    return [...violations.values()];
  }

  private addDependences(): void {
    const { graph, firstStores, stores } = this;
    const { cores, types, counts, vertices, lines } = this.entries;
    for (let entry = 0; entry < this.size; entry++) {
      const vertex = vertices[entry];
      const end = firstStores[lines[entry] + 1];
      let next = firstStores[lines[entry]] + counts[entry];
      if (types[entry] === STORE) {
        if (next < end) graph.addDependence(vertex, vertices[stores[next]], EDGE.writeAfterWrite);
        continue;
      }
      // A forwarded load may well be performed before its store.
      if (types[entry] !== FORWARDED_LOAD && counts[entry] > 0)
        graph.addDependence(vertices[stores[next - 1]], vertex, EDGE.readAfterWrite);
      // An older store of its own that was still buffered had other bytes of the line. Passing it is no reordering.
      while (next < end && stores[next] < entry && cores[stores[next]] === cores[entry]) next++;
      if (next < end) graph.addDependence(vertex, vertices[stores[next]], EDGE.writeAfterRead);
    }
  }

  private duplicateCount(first: number, second: number): Violation {
    const remark = `left the line's count at ${this.entries.counts[first]}`;
    return {
      kind: 'store-order',
      message: 'two stores to one line have the same store count, so neither saw the other',
      accesses: [first, second].map((entry) => ({ access: this.show(entry), remark })),
    };
  }

  private impossibleCount(entry: number, stores: number): Violation {
    const remark = `has the count ${this.entries.counts[entry]}, and the line's stores number ${stores}`;
    return {
      kind: 'store-order',
      message: 'an access has a store count that no order of the stores to its line gives',
      accesses: [{ access: this.show(entry), remark }],
    };
  }

  /** Entries are in the order of their vertices, and a vertex has at least one. */
  private entryOf(vertex: number): number {
    return this.entries.vertices.indexOf(vertex, vertex);
  }

  private show(entry: number): ShownAccess {
    const { cores, starts, vertices } = this.entries;
    const [core, at] = [cores[entry], starts[entry]];
    const { fields } = this.logs[core];
    const [pc, address, cycle] = [FIELD.pc, FIELD.address, FIELD.cycle].map((field) => fields[at + field]);
    return { core, type: this.graph.typeOf(vertices[entry]), pc, address, cycle };
  }
}
