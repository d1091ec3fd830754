/**
 * What one core remembers of its lines for the constraint graph (section 4.2): its latest accesses to each,
 * and the remote accesses that the line arrived behind. It learns of those only from coherence replies.
 */
import type { Access } from '../graph/access-stream.js';
import { LOAD } from '../common/ordering.js';

export class LineTag {
  /** The youngest in program order. Every older one precedes it in the graph. */
  lastLoad: Access | undefined = undefined;
  lastStore: Access | undefined = undefined;
  /** The remote stores and loads that replies named, at most one of each for a core. */
  writers: Access[] = [];
  readers: Access[] = [];
  /** The oldest local load and store that have edges from those. Every younger one follows it in the graph. */
  firstLoad = Infinity;
  firstStore = Infinity;

  note(access: Access, type: number): void {
    if (type === LOAD) {
      if (this.lastLoad === undefined || access.order > this.lastLoad.order) this.lastLoad = access;
    } else if (this.lastStore === undefined || access.order > this.lastStore.order) {
      this.lastStore = access;
    }
  }

  /** Takes in the replies to a request. A store may follow silently, so a read gathers its sources too. */
  arrive(replies: readonly LineTag[], isLive: (access: Access) => boolean): void {
    this.writers = this.writers.filter(isLive);
    this.readers = this.readers.filter(isLive);
    for (const { lastStore, lastLoad } of replies) {
      if (lastStore !== undefined) addSource(this.writers, lastStore);
      if (lastLoad !== undefined) addSource(this.readers, lastLoad);
    }
    this.firstLoad = this.firstStore = Infinity;
  }
}

function addSource(sources: Access[], access: Access): void {
  const known = sources.findIndex(({ core }) => core === access.core);
  if (known < 0) sources.push(access);
  else if (sources[known].order < access.order) sources[known] = access;
}

export class LineTags {
  readonly cached = new Map<number, LineTag>();
  /** The eviction table, which answers requests for lines that have left the cache. */
  readonly evicted = new Map<number, LineTag>();

  /** An access that straddles two lines may have evicted its first. */
  of(line: number): LineTag {
    const known = this.cached.get(line) ?? this.evicted.get(line);
    if (known !== undefined) return known;
    const tag = new LineTag();
    this.evicted.set(line, tag);
    return tag;
  }

  fill(line: number): LineTag {
    const tag = this.cached.get(line) ?? this.evicted.get(line) ?? new LineTag();
    this.evicted.delete(line);
    this.cached.set(line, tag);
    return tag;
  }

  evict(line: number): void {
    const tag = this.cached.get(line);
    this.cached.delete(line);
    if (tag !== undefined) this.evicted.set(line, tag);
  }

  /** Removes the records that have fallen behind the frontier. */
  prune(isLive: (access?: Access) => boolean): void {
    for (const [line, { lastLoad, lastStore, writers, readers }] of this.evicted) {
      const isNeeded = isLive(lastLoad) || isLive(lastStore) || writers.some(isLive) || readers.some(isLive);
      if (!isNeeded) this.evicted.delete(line);
    }
  }
}
