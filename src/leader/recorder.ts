/**
 * The race recorder (thesis sections 4.2.1 and 4.3.1). It watches the leaders' bus requests and
 * fills their M-FIFOs. Its invariant: any two conflicting accesses of different leaders are ordered
 * by a chain of dependencies and rendezvous.
 */
import type { Arena } from '../common/arena.js';
import { lowestBit } from '../common/bits.js';
import { WAIT, type CoreClock } from '../common/core-clock.js';
import type { MFifo } from '../fifo/m-fifo.js';
import type { Coherence, CoherenceExtension } from '../memory/coherence.js';
import type { MessageBus } from '../memory/interconnect.js';
import { NO_LINE } from '../memory/l1-cache.js';
import { BloomFilters, readHits, writeHits, type BloomParameters } from './bloom-filters.js';
import type { IcRegister } from './ic-register.js';
import { IcTags } from './ic-tags.js';
import { PreviouslyModifiedBits } from './previously-modified-bits.js';
import { RendezvousRegister } from './rendezvous-register.js';

export interface RecordedCore {
  readonly ic: IcRegister;
  readonly clock: CoreClock;
  /** False while it is stalled or idle, when its clock stands still. */
  readonly running: boolean;
}

export type RendezvousCause = 'filterHit' | 'filterFull' | 'mapping';

export interface RecorderListener {
  dependency(core: number, ic: number, sourceCore: number, sourceIc: number): void;
  rendezvous(core: number, cause: RendezvousCause): void;
}

export class Recorder implements CoherenceExtension {
  readonly filters: BloomFilters;
  readonly modified: readonly PreviouslyModifiedBits[];
  readonly registers: readonly RendezvousRegister[];
  listener: RecorderListener | undefined = undefined;
  dependencies = 0;
  readonly rendezvousByCause: Record<RendezvousCause, number> = { filterHit: 0, filterFull: 0, mapping: 0 };
  private readonly tags: IcTags[];
  /** The access under way: its set of source cores, and the IC that each replied with. */
  private sources = 0;
  private sourceTotal = 0;
  private readonly sourceCounts: Float64Array;

  constructor(
    arena: Arena,
    private readonly cores: readonly RecordedCore[],
    private readonly fifos: readonly MFifo[],
    private readonly coherence: Coherence,
    private readonly bus: MessageBus,
    bloom: BloomParameters,
  ) {
    this.filters = new BloomFilters(arena, bloom);
    this.tags = coherence.caches.map((cache) => new IcTags(cache));
    this.modified = coherence.caches.map((cache) => new PreviouslyModifiedBits(arena, cache));
    this.registers = cores.map(() => new RendezvousRegister(arena));
    this.sourceCounts = new Float64Array(cores.length);
    coherence.extension = this;
  }

  /**
   * Records what a core's next access depends on, given the lines that it must request; `second` is
   * NO_LINE unless it straddles. Returns false, having changed nothing, if an M-FIFO lacks room.
   */
  record(core: number, first: number, second: number, isWrite: boolean): boolean {
    // The filters are searched even for a line that is cached: it may have been evicted dirty and read back clean.
    if (
      this.hitsFilter(core, first, isWrite) ||
      (second !== NO_LINE && this.hitsFilter(core, second, isWrite))
    ) {
      return this.rendezvous(core, 'filterHit');
    }
    if (this.filters.isFull(core)) return this.rendezvous(core, 'filterFull');

    this.sources = 0;
    this.sourceTotal = 0;
    this.snoopTags(core, first, isWrite);
    if (second !== NO_LINE) this.snoopTags(core, second, isWrite);
    return this.sources === 0 || this.pushDependencies(core);
  }

  /** Orders every access so far before every later one. False if an M-FIFO is full. */
  rendezvous(core: number, cause: RendezvousCause): boolean {
    if (this.fifos.some((fifo) => fifo.room === 0)) return false;
    const { clock } = this.cores[core];
    const { now } = clock;
    this.listener?.rendezvous(core, cause);
    this.cores.forEach((other, index) => {
      const skew = other.clock.now - now;
      this.registers[index].set(other.ic.value);
      this.fifos[index].pushRendezvous(other.ic.value, now, other.running ? skew : Math.max(skew, 0));
    });
    this.filters.clear();
    this.rendezvousByCause[cause]++;
    clock.waitUntil(this.bus.piggyback(now), WAIT.recording);
    return true;
  }

  /** An Exclusive line could be written silently, and the core that read and evicted it would never hear. */
  withholdsExclusive(core: number, line: number): boolean {
    return readHits(this.filters.search(core, line)) !== 0;
  }

  downgrading(core: number, slot: number): void {
    this.modified[core].latch(slot);
  }

  evicting(core: number, slot: number): void {
    this.filters.insert(core, this.coherence.caches[core].lines[slot], this.modified[core].wasWritten(slot));
  }

  filling(core: number, slot: number): void {
    this.modified[core].clear(slot);
  }

  private hitsFilter(core: number, line: number, isWrite: boolean): boolean {
    const hits = this.filters.search(core, line);
    return (isWrite ? hits : writeHits(hits)) !== 0;
  }

  private snoopTags(core: number, line: number, isWrite: boolean): void {
    for (let holders = this.coherence.otherHolders(core, line); holders; holders &= holders - 1) {
      const source = lowestBit(holders);
      const slot = this.coherence.caches[source].find(line);
      const count = this.tags[source].of(slot);
      if (!(isWrite || this.modified[source].wasWritten(slot)) || this.registers[source].covers(count))
        continue;
      if (!(this.sources & (1 << source))) {
        this.sources |= 1 << source;
        this.sourceTotal++;
        this.sourceCounts[source] = 0;
      }
      this.sourceCounts[source] = Math.max(this.sourceCounts[source], count);
    }
  }

  private pushDependencies(core: number): boolean {
    const fifo = this.fifos[core];
    if (fifo.room < this.sourceTotal) return false;
    const { ic, clock } = this.cores[core];
    for (let rest = this.sources; rest; rest &= rest - 1) {
      const source = lowestBit(rest);
      this.listener?.dependency(core, ic.value + 1, source, this.sourceCounts[source]);
      fifo.pushDependency(ic.value + 1, source, this.sourceCounts[source]);
    }
    this.dependencies += this.sourceTotal;
    clock.waitUntil(this.bus.piggyback(clock.now), WAIT.recording);
    return true;
  }
}
