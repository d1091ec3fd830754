/**
 * The order in which locks have been taken: an edge leads from each lock that a thread held to the one that it
 * then waited for. A cycle is a deadlock that some schedule could reach, unless one lock guards all its edges.
 */
import type { Trace } from '../guest/call-stack.js';
import type { Hold } from './locksets.js';

/** Beyond these, cycles can be missed. */
const MAX_EDGES = 1 << 18;
const MAX_SEARCHED_EDGES = 1 << 10;
const LOCK_ALIGNMENT = 4;

export interface Edge {
  readonly held: Hold;
  readonly wanted: Hold;
  /** The locks that were held exclusively every time. */
  readonly guards: readonly number[];
  readonly thread: number;
  readonly trace: Trace;
}

interface Node {
  /** By the wanted lock's address. */
  readonly edges: Map<number, Edge>;
  readonly sources: Set<number>;
}

const blocks = (wanted: Hold, held: Hold): boolean => !wanted.shared || !held.shared;

export class LockGraph {
  private readonly nodes = new Map<number, Node>();
  private edges = 0;

  /** Notes that a thread waits for a lock while it holds others. Returns a cycle that this closes, its own edge first. */
  add(holds: readonly Hold[], wanted: Hold, thread: number, trace: Trace): Edge[] | undefined {
    let cycle: Edge[] | undefined;
    for (const held of holds) {
      const known = this.nodes.get(held.address)?.edges.get(wanted.address);
      if (!known && this.edges >= MAX_EDGES) continue;
      const exclusive = holds.flatMap(({ address, shared }) => (shared ? [] : address));
      const edge = {
        held: known && !known.held.shared ? known.held : held,
        wanted: known && !known.wanted.shared ? known.wanted : wanted,
        guards: known?.guards.filter((guard) => exclusive.includes(guard)) ?? exclusive,
        thread,
        trace,
      };
      if (known && !isWorse(edge, known)) continue;
      if (!known) this.edges++;
      this.nodeAt(held.address).edges.set(wanted.address, edge);
      this.nodeAt(wanted.address).sources.add(held.address);
      cycle ??= this.cycleThrough(edge);
    }
    return cycle;
  }

  /** The memory no longer holds the locks that it did. */
  forget(start: number, sizeBytes: number): void {
    if (sizeBytes / LOCK_ALIGNMENT <= this.nodes.size)
      for (let at = start; at < start + sizeBytes; at += LOCK_ALIGNMENT) this.remove(at);
    else for (const at of this.nodes.keys()) if (at >= start && at < start + sizeBytes) this.remove(at);
  }

  remove(address: number): void {
    const node = this.nodes.get(address);
    if (!node) return;
    for (const source of node.sources) this.nodeAt(source).edges.delete(address);
    for (const target of node.edges.keys()) this.nodeAt(target).sources.delete(address);
    this.edges -= node.sources.size + node.edges.size;
    this.nodes.delete(address);
  }

  /** Breadth first, so the shortest. */
  private cycleThrough(first: Edge): Edge[] | undefined {
    const paths = [[first]];
    const seen = new Set([first]);
    for (const path of paths) {
      const { wanted } = path[path.length - 1];
      if (wanted.address === first.held.address) {
        const isGuarded = first.guards.some((guard) => path.every(({ guards }) => guards.includes(guard)));
        if (blocks(wanted, first.held) && !isGuarded) return path;
        continue;
      }
      for (const edge of this.nodeAt(wanted.address).edges.values()) {
        if (seen.size === MAX_SEARCHED_EDGES) break;
        const loops = path.some((earlier) => earlier.wanted.address === edge.wanted.address);
        if (!seen.has(edge) && !loops && blocks(wanted, edge.held) && seen.add(edge))
          paths.push([...path, edge]);
      }
    }
    return undefined;
  }

  private nodeAt(address: number): Node {
    const node = this.nodes.get(address) ?? { edges: new Map(), sources: new Set() };
    this.nodes.set(address, node);
    return node;
  }
}

function isWorse(edge: Edge, known: Edge): boolean {
  return (
    edge.guards.length < known.guards.length ||
    edge.held.shared !== known.held.shared ||
    edge.wanted.shared !== known.wanted.shared
  );
}
