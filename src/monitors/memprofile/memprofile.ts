/** Counts the reads and writes of each 4-byte word. An access counts once in every word that it touches. */
import { basename } from 'node:path';
import { hex } from '../../common/text.js';
import type { Attachment } from '../../machine/tool.js';
import { PAGE_BYTES, pageFloor } from '../../memory/address-space.js';
import { Pages } from '../common/pages.js';
import type { Plane } from '../shadow/layout.js';
import type { Access, ShadowMonitor } from '../shadow/monitor.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';

const WORD_BYTES = 4;
const [READS, WRITES, COUNTERS] = [0, 1, 2];

export interface Counts {
  readonly reads: number;
  readonly writes: number;
}

export interface Profile {
  /** Instructions. An AMO is both. */
  readonly loads: number;
  readonly stores: number;
  readonly words: number;
  /** The words with the most accesses. `place` is as things stood when the run ended. */
  readonly hottestWords: readonly (Counts & { readonly address: string; readonly place: string })[];
  /** The same for variables, and for the rest of each mapping. */
  readonly hottestObjects: readonly (Counts & { readonly place: string; readonly words: number })[];
}

const heat = ({ reads, writes }: Counts): number => reads + writes;

export class MemProfile implements ShadowMonitor {
  readonly planes: readonly Plane[] = [
    { compact: false, onLoad: 'write', onStore: 'none' },
    { compact: false, onLoad: 'none', onStore: 'write' },
  ];
  /** Counts outlive their mapping, and outgrow 32 bits. */
  private readonly pages = new Pages(() => new Float64Array((COUNTERS * PAGE_BYTES) / WORD_BYTES));
  private loads = 0;
  private stores = 0;

  constructor(
    private readonly memory: ShadowMemory,
    /** How many rows each list has at most. */
    private readonly top: number,
  ) {}

  attach(): Attachment {
    return this.memory.add(this, () => this.profile());
  }

  shadow({ address, sizeBytes, loads, stores }: Access): void {
    if (loads) this.loads++;
    if (stores) this.stores++;
    for (let word = address - (address & (WORD_BYTES - 1)); word < address + sizeBytes; word += WORD_BYTES) {
      const counts = this.pages.obtain(word);
      const at = COUNTERS * ((word & (PAGE_BYTES - 1)) / WORD_BYTES);
      if (loads) counts[at + READS]++;
      if (stores) counts[at + WRITES]++;
    }
  }

  private *touchedWords(): Generator<Counts & { address: number }> {
    for (const [page, counts] of this.pages.within(0, Infinity).sort(([a], [b]) => a - b)) {
      for (let at = 0; at < counts.length; at += COUNTERS) {
        const [reads, writes] = [counts[at + READS], counts[at + WRITES]];
        if (reads + writes > 0) yield { address: page + (at / COUNTERS) * WORD_BYTES, reads, writes };
      }
    }
  }

  private profile(): Profile {
    const hottest = <Row extends Counts>(rows: Row[]): Row[] =>
      rows.sort((a, b) => heat(b) - heat(a)).slice(0, this.top);
    const objects = new Map<string, { place: string; words: number; reads: number; writes: number }>();
    const names = new ObjectNames(this.memory);
    let hot: (Counts & { address: number })[] = [];
    let words = 0;
    for (const word of this.touchedWords()) {
      words++;
      if (hot.push(word) > 2 * this.top + PAGE_BYTES) hot = hottest(hot);
      const place = names.at(word.address).name;
      const object = objects.get(place) ?? { place, words: 0, reads: 0, writes: 0 };
      objects.set(place, object);
      object.words++;
      object.reads += word.reads;
      object.writes += word.writes;
    }
    const hottestWords = hottest(hot).map(({ address, reads, writes }) => {
      const { name, origin } = names.at(address);
      const place = origin === undefined || origin === address ? name : `${name}+${address - origin}`;
      return { address: hex(address), place, reads, writes };
    });
    return {
      loads: this.loads,
      stores: this.stores,
      words,
      hottestWords,
      hottestObjects: hottest([...objects.values()]),
    };
  }
}

/** What is at an address, and up to where the same answer holds. */
interface Extent {
  readonly name: string;
  readonly origin?: number;
  readonly start: number;
  readonly end: number;
}

/** Looking a symbol up is slow, so neighbouring addresses share one answer. */
class ObjectNames {
  private last: Extent = { name: '', start: 0, end: 0 };

  constructor(private readonly memory: ShadowMemory) {}

  at(address: number): Extent {
    if (address < this.last.start || address >= this.last.end) this.last = this.lookUp(address);
    return this.last;
  }

  private lookUp(address: number): Extent {
    const {
      mapping,
      symbol,
      table,
      linkAddress = 0,
    } = this.memory.guest.places.locate('leader', address) ?? {};
    const base = address - linkAddress;
    if (symbol?.sizeBytes) {
      const origin = base + symbol.address;
      return { name: symbol.name, origin, start: address, end: origin + symbol.sizeBytes };
    }
    const next = table?.symbols.find((each) => each.address > linkAddress)?.address ?? Infinity;
    const name = mapping === undefined ? '[unmapped]' : basename(mapping) || '[anonymous]';
    return { name, start: address, end: Math.min(base + next, pageFloor(address) + PAGE_BYTES) };
  }
}
