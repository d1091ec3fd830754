/** Counts the reads and writes of each 4-byte word. An access counts once in every word that it touches. */
import { hex } from '../../../common/text.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { Pages } from '../common/pages.js';
import type { Plane } from '../shadow/layout.js';
import type { Access, ShadowMonitor } from '../shadow/monitor.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import { ObjectNames } from './object-names.js';

const WORD_BYTES = 4;
/** Candidates for the hottest words are cut back now and then, so that they never fill memory. */
const WORDS_BETWEEN_SORTS = 4096;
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
    const names = new ObjectNames(this.memory.guest.places);
    let hot: (Counts & { address: number })[] = [];
    let words = 0;
    for (const word of this.touchedWords()) {
      words++;
      if (hot.push(word) > 2 * this.top + WORDS_BETWEEN_SORTS) hot = hottest(hot);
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
