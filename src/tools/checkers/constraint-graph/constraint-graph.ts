/**
 * Constraint graph checking (Chen, Malik and Patra, 2008): coherence messages carry the identifiers of
 * accesses, which gives the edges between cores, and a cycle among those breaks the memory model. It
 * assumes that the caches are coherent. No edge is ever dropped for want of room.
 */
import type { Machine } from '../../../machine/machine.js';
import type { Probe } from '../../../machine/hooks/probe.js';
import type { Attachment, Tool } from '../../../machine/hooks/tool.js';
import { choice, count, kind, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { EDGE, type EdgeKind } from '../graph/access-graph.js';
import { AccessStream, type Access, type AccessSink } from '../graph/access-stream.js';
import { LOAD, type Model } from '../common/ordering.js';
import { addViolation, cycleViolation, framesOf } from '../graph/violation.js';
import { HEADER_BYTES } from '../hardware/bus.js';
import { LineTags, type LineTag } from './line-tags.js';
import { SlicedGraph } from './sliced-graph.js';

const NAME = 'constraint-graph';
const OPTIONS = {
  model: choice("the memory model to check; machine means the run's own", 'machine', 'sc', 'tso', 'weak'),
  interval: count('cycles between slices of the graph', 10_000, 1, 10_000_000),
  edges: count('edges that a core buffers before it forces a slice', 128, 1, 1_000_000),
  evictions: count("records in a core's eviction table before it forces a slice", 256, 1, 1_000_000),
};
type Options = OptionValues<typeof OPTIONS>;

/** What the paper's checker has room for. Ours grows, and counts the slices that made it. */
const CHECKER_VERTICES = 256;
const IDENTIFIER_BYTES = 4;

export const CONSTRAINT_GRAPH = kind(
  { name: NAME, summary: 'memory ordering, by cycles among the accesses that cores share', options: OPTIONS },
  (options): Tool => ({
    name: NAME,
    needsInterpreter: true,
    attach: (machine) => new ConstraintGraph(machine, options),
  }),
);

class ConstraintGraph implements Attachment, AccessSink {
  readonly probes: readonly Probe[];
  private readonly model: Model;
  private readonly stream: AccessStream;
  private readonly graph: SlicedGraph<Access>;
  private readonly tags: readonly LineTags[];
  private readonly frameAt: ReturnType<typeof framesOf>;
  /** By core: its edges since the last slice, and the size at which its eviction table is full. */
  private readonly buffered: Int32Array;
  private readonly tableLimits: Int32Array;
  private nextSliceAt: number;
  private readonly edges = { readAfterWrite: 0, writeAfterRead: 0, writeAfterWrite: 0 };
  private readonly overflows = { edgeBuffer: 0, evictionTable: 0, checker: 0 };
  private readonly traffic = { coherenceBytes: 0, identifierBytes: 0 };
  private readonly totals = { slices: 0, vertices: 0, cycles: 0 };
  private readonly peaks = { vertices: 0, keptEdges: 0, evictionRecords: 0 };

  constructor(
    private readonly machine: Machine,
    private readonly options: Options,
  ) {
    const { pairs, memoryModel } = machine.settings;
    this.model = options.model === 'machine' ? memoryModel : options.model;
    this.stream = new AccessStream(machine, this);
    this.graph = new SlicedGraph(pairs, this.model);
    this.tags = Array.from({ length: pairs }, () => new LineTags());
    this.frameAt = framesOf(machine);
    this.buffered = new Int32Array(pairs);
    this.tableLimits = new Int32Array(pairs).fill(options.evictions);
    this.nextSliceAt = options.interval;
    this.probes = [this.stream, this.coherenceProbe()];
  }

  performed(access: Access, line: number, type: number): void {
    const tag = this.tags[access.core].of(line);
    tag.note(access, type);
    if (type === LOAD) {
      if (access.order >= tag.firstLoad) return;
      tag.firstLoad = access.order;
      this.link(tag.writers, access, EDGE.readAfterWrite, 'readAfterWrite');
    } else if (access.order < tag.firstStore) {
      tag.firstStore = access.order;
      this.link(tag.writers, access, EDGE.writeAfterWrite, 'writeAfterWrite');
      this.link(tag.readers, access, EDGE.writeAfterRead, 'writeAfterRead');
    }
  }

  /** It precedes the next remote store. It follows none: it was done before its own store was. */
  forwarded(load: Access, line: number): void {
    this.tags[load.core].of(line).note(load, LOAD);
  }

  settled({ core, cycle }: Access): void {
    const { interval, edges } = this.options;
    if (cycle >= this.nextSliceAt) this.nextSliceAt = cycle - (cycle % interval) + interval;
    else if (this.buffered[core] >= edges) this.overflows.edgeBuffer++;
    else if (this.tags[core].evicted.size >= this.tableLimits[core]) this.overflows.evictionTable++;
    else return;
    this.slice(this.stream.unperformed());
  }

  finish(): void {
    this.slice(this.tags.map(() => Infinity));
  }

  statistics(): unknown {
    const { model, edges, overflows, traffic, totals, peaks, options } = this;
    const intervals = Math.max(1, this.machine.cycles / options.interval);
    return {
      model,
      accesses: this.stream.accesses,
      edges,
      ...totals,
      verticesPerInterval: {
        reduced: totals.vertices / intervals,
        unreduced: this.stream.accesses / intervals,
      },
      peaks,
      overflows,
      traffic: { ...traffic, overhead: traffic.identifierBytes / Math.max(1, traffic.coherenceBytes) },
    };
  }

  private readonly isLive = (access?: Access): boolean => access !== undefined && !this.graph.isFreed(access);

  private coherenceProbe(): Probe {
    const { tags, traffic, isLive } = this;
    const { lineBytes } = this.machine.settings.config;
    let replies: LineTag[] = [];
    const reply = (table: Map<number, LineTag>, line: number, isInvalidated: boolean): void => {
      const tag = table.get(line);
      if (tag === undefined) return;
      if (isInvalidated) table.delete(line);
      const named = (tag.lastLoad ? 1 : 0) + (tag.lastStore ? 1 : 0);
      traffic.identifierBytes += named * IDENTIFIER_BYTES;
      if (named > 0) replies.push(tag);
    };
    return {
      busRequest({ replica, core, line, request }) {
        if (replica !== 'leader') return;
        traffic.coherenceBytes += HEADER_BYTES + (request === 'upgrade' ? 0 : HEADER_BYTES + lineBytes);
        traffic.identifierBytes += IDENTIFIER_BYTES;
        if (replies.length > 0) replies = [];
        for (let other = 0; other < tags.length; other++)
          if (other !== core) reply(tags[other].evicted, line / lineBytes, request !== 'read');
      },
      snoop({ replica, core, line, to }) {
        if (replica === 'leader') reply(tags[core].cached, line / lineBytes, to === 'I');
      },
      eviction({ replica, core, line, from }) {
        if (replica !== 'leader') return;
        if (from === 'M') traffic.coherenceBytes += HEADER_BYTES + lineBytes;
        tags[core].evict(line / lineBytes);
      },
      fill({ replica, core, line }) {
        if (replica !== 'leader') return;
        const tag = tags[core].fill(line / lineBytes);
        if (replies.length > 0) tag.arrive(replies, isLive);
      },
    };
  }

  private link(sources: readonly Access[], to: Access, kind: EdgeKind, name: keyof typeof this.edges): void {
    for (const from of sources) {
      this.graph.edges.push({ from, to, kind });
      this.buffered[to.core]++;
      this.edges[name]++;
    }
  }

  private slice(unperformed: readonly number[]): void {
    const { graph, totals, peaks } = this;
    const { vertices, cycles } = graph.slice(unperformed);
    totals.slices++;
    totals.vertices += vertices;
    totals.cycles += cycles.length;
    peaks.vertices = Math.max(peaks.vertices, vertices);
    peaks.keptEdges = Math.max(peaks.keptEdges, graph.edges.length);
    if (vertices > CHECKER_VERTICES) this.overflows.checker++;
    for (const cycle of cycles)
      addViolation(this.machine.findings, NAME, cycleViolation(cycle, this.model), this.frameAt);

    this.buffered.fill(0);
    this.tags.forEach((tags, core) => {
      peaks.evictionRecords = Math.max(peaks.evictionRecords, tags.evicted.size);
      tags.prune(this.isLive);
      // A table that a slice could not empty grows, or it would force one at every access.
      this.tableLimits[core] = Math.max(this.options.evictions, 2 * tags.evicted.size);
    });
  }
}
