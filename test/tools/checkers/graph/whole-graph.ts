/**
 * The constraint graph by its definition, with nothing reduced or sliced: every access is a vertex, and every
 * pair that the model orders or that conflicts on a line is an edge. It shares no code with the checkers.
 */
import type { DataEvent, Probe, RetireEvent } from '../../../../src/machine/hooks/probe.js';

interface Node {
  readonly core: number;
  readonly instruction: number;
  readonly lines: number[];
  loadedAt?: number;
  storedAt?: number;
  /** The store that gave a load its value, from the store buffer. */
  source?: Node;
}

export class WholeGraph implements Probe {
  private readonly nodes = new Map<string, Node>();
  private readonly buffered: (DataEvent & { node: Node })[] = [];
  /** By core, the numbers of the instructions that order stores before loads. */
  private readonly fences: number[][] = Array.from({ length: 16 }, () => []);
  private readonly retired = new Array<number>(16).fill(0);
  private time = 0;

  constructor(private readonly lineBytes: number) {}

  retire({ core, mnemonic, word }: RetireEvent) {
    const drains = mnemonic === 'fence' && word & (1 << 24) && word & (1 << 21);
    this.retired[core]++;
    if (drains || mnemonic === 'ecall') this.fences[core].push(this.retired[core]);
  }

  loadPerformed(event: DataEvent) {
    const node = this.nodeOf(event);
    if (event.forwardedBytes !== 2 ** event.sizeBytes - 1) node.loadedAt = ++this.time;
    else
      node.source = this.buffered.findLast(
        ({ core, address, sizeBytes }) =>
          core === event.core &&
          address < event.address + event.sizeBytes &&
          event.address < address + sizeBytes,
      )?.node;
  }

  storeRetired(event: DataEvent) {
    const node = this.nodeOf(event);
    if (node.storedAt === undefined) this.buffered.push({ ...event, node });
    if (event.atomic) this.fences[event.core].push(event.instruction);
  }

  storeCommitted(event: DataEvent) {
    const node = this.nodeOf(event);
    const index = this.buffered.findIndex((store) => store.node === node);
    if (index >= 0) this.buffered.splice(index, 1);
    node.storedAt = ++this.time;
  }

  hasCycle(model: 'sc' | 'tso') {
    const nodes = [...this.nodes.values()];
    const edges = nodes.map((a) => nodes.flatMap((b, to) => (this.precedes(a, b, model) ? [to] : [])));
    const states = new Uint8Array(nodes.length);
    const closesCycle = (at: number): boolean => {
      if (states[at] !== 0) return states[at] === 1;
      states[at] = 1;
      const found = edges[at].some(closesCycle);
      states[at] = 2;
      return found;
    };
    return nodes.some((_, at) => closesCycle(at));
  }

  private precedes(a: Node, b: Node, model: 'sc' | 'tso') {
    if (a.core === b.core) {
      if (a.instruction >= b.instruction) return false;
      const isRelaxed = model === 'tso' && a.storedAt !== undefined && b.storedAt === undefined;
      return !isRelaxed || this.fences[a.core].some((at) => at >= a.instruction && at <= b.instruction);
    }
    const before = (first?: number, second?: number) =>
      first !== undefined && second !== undefined && first < second;
    const shared = a.lines.filter(
      (line) => b.lines.includes(line) && (a.source?.lines.includes(line) ?? true),
    );
    return (
      shared.length > 0 &&
      (before(a.storedAt, b.loadedAt) ||
        before(a.storedAt, b.storedAt) ||
        before(a.source?.storedAt ?? a.loadedAt, b.storedAt))
    );
  }

  private nodeOf({ core, instruction, address, sizeBytes }: DataEvent) {
    const key = `${core} ${instruction}`;
    const lines = [address, address + sizeBytes - 1].map((byte) => Math.floor(byte / this.lineBytes));
    if (!this.nodes.has(key)) this.nodes.set(key, { core, instruction, lines });
    return this.nodes.get(key)!;
  }
}
