/** A directed graph with labelled edges, in arrays that are reused from one graph to the next. */

const NONE = -1;
/** A search for a shorter cycle starts from at most this many vertices of the first. */
const RESTARTS = 16;

/** One vertex of a cycle, and the label of the edge that leaves it. */
export interface Step {
  readonly vertex: number;
  readonly label: number;
}

export function grown(array: Int32Array): Int32Array {
  const larger = new Int32Array(2 * array.length);
  larger.set(array);
  return larger;
}

export class Digraph {
  vertices = 0;
  edges = 0;
  /** Each vertex's edges are a linked list. */
  private firstEdge: Int32Array = new Int32Array(256);
  private nextEdge: Int32Array = new Int32Array(1024);
  private targets: Int32Array = new Int32Array(1024);
  private labels: Int32Array = new Int32Array(1024);
  private inDegrees: Int32Array = new Int32Array(256);
  private ready: Int32Array = new Int32Array(256);

  clear(): void {
    this.vertices = this.edges = 0;
  }

  addVertex(): number {
    if (this.vertices === this.firstEdge.length)
      [this.firstEdge, this.inDegrees, this.ready] = [this.firstEdge, this.inDegrees, this.ready].map(grown);
    this.firstEdge[this.vertices] = NONE;
    this.inDegrees[this.vertices] = 0;
    return this.vertices++;
  }

  /** An edge with the label 0 adds nothing to the length of a cycle. */
  addEdge(from: number, to: number, label: number): void {
    if (from === to) return;
    if (this.edges === this.targets.length)
      [this.nextEdge, this.targets, this.labels] = [this.nextEdge, this.targets, this.labels].map(grown);
    this.nextEdge[this.edges] = this.firstEdge[from];
    this.targets[this.edges] = to;
    this.labels[this.edges] = label;
    this.inDegrees[to]++;
    this.firstEdge[from] = this.edges++;
  }

  successors(vertex: number): number[] {
    const found: number[] = [];
    for (let edge = this.firstEdge[vertex]; edge !== NONE; edge = this.nextEdge[edge])
      found.push(this.targets[edge]);
    return found;
  }

  /** A short cycle from each strongly connected component that has one. Ask once for each graph. */
  cycles(): Step[][] {
    if (this.sortsTopologically()) return [];
    return this.components().map((component) => {
      const members = new Set(component);
      const length = (cycle: Step[]): number => cycle.filter(({ label }) => label !== 0).length;
      const first = this.shortestCycle(component[0], members);
      const starts = first.filter(({ label }) => label !== 0);
      const stride = Math.ceil(starts.length / RESTARTS);
      return starts
        .filter((_, index) => index % stride === 0)
        .map(({ vertex }) => this.shortestCycle(vertex, members))
        .reduce((best, cycle) => (length(cycle) < length(best) ? cycle : best), first);
    });
  }

  /** Leaves an in-degree above 0 on each vertex that a cycle reaches. */
  private sortsTopologically(): boolean {
    const { firstEdge, nextEdge, targets, inDegrees, ready, vertices } = this;
    let sorted = 0;
    for (let vertex = 0; vertex < vertices; vertex++) if (inDegrees[vertex] === 0) ready[sorted++] = vertex;
    for (let at = 0; at < sorted; at++) {
      for (let edge = firstEdge[ready[at]]; edge !== NONE; edge = nextEdge[edge])
        if (--inDegrees[targets[edge]] === 0) ready[sorted++] = targets[edge];
    }
    return sorted === vertices;
  }

  /** Tarjan's algorithm, without recursion. Only a vertex still on the stack closes a cycle: a diamond does not. */
  private components(): number[][] {
    const { nextEdge, targets, vertices } = this;
    const cursors = this.firstEdge.slice(0, vertices);
    const [visits, lowest] = [new Int32Array(vertices), new Int32Array(vertices)];
    const isStacked = new Uint8Array(vertices);
    const [path, stack, found]: [number[], number[], number[][]] = [[], [], []];
    let visited = 0;
    const enter = (vertex: number): void => {
      visits[vertex] = lowest[vertex] = ++visited;
      isStacked[vertex] = 1;
      path.push(vertex);
      stack.push(vertex);
    };
    for (let root = 0; root < vertices; root++) {
      if (visits[root] === 0 && this.inDegrees[root] > 0) enter(root);
      while (path.length > 0) {
        const vertex = path[path.length - 1];
        const edge = cursors[vertex];
        if (edge !== NONE) {
          const target = targets[edge];
          if (visits[target] === 0) {
            // The edge is looked at again once the target is done.
            enter(target);
          } else {
            if (isStacked[target]) lowest[vertex] = Math.min(lowest[vertex], lowest[target]);
            cursors[vertex] = nextEdge[edge];
          }
          continue;
        }
        path.pop();
        if (lowest[vertex] !== visits[vertex]) continue;
        const component = stack.splice(stack.lastIndexOf(vertex));
        for (const member of component) isStacked[member] = 0;
        if (component.length > 1) found.push(component);
      }
    }
    return found;
  }

  /** A breadth-first search, in which an edge with the label 0 stays at its depth. */
  private shortestCycle(start: number, members: ReadonlySet<number>): Step[] {
    const reachedBy = new Map<number, Step>();
    let layer: [target: number, step: Step][] = [];
    let deeper: typeof layer = [];
    const expand = (vertex: number): void => {
      for (let edge = this.firstEdge[vertex]; edge !== NONE; edge = this.nextEdge[edge]) {
        const [target, label] = [this.targets[edge], this.labels[edge]];
        if (members.has(target)) (label === 0 ? layer : deeper).push([target, { vertex, label }]);
      }
    };
    for (expand(start); !reachedBy.has(start);) {
      if (layer.length === 0) [layer, deeper] = [deeper, []];
      const [target, step] = layer.pop() as (typeof layer)[number];
      if (reachedBy.has(target)) continue;
      reachedBy.set(target, step);
      expand(target);
    }
    const cycle = [reachedBy.get(start) as Step];
    for (let last = cycle[0]; last.vertex !== start; cycle.push(last))
      last = reachedBy.get(last.vertex) as Step;
    return cycle.reverse();
  }
}
