/**
 * Splits the bytes that a region touches into locations, so that each access covers whole ones.
 * The paper has accesses of one size only.
 */
import type { Region } from './regions.js';
import { spanBytes, type Access } from './trace.js';

const WORD_BYTES = 8;

export interface Location {
  readonly address: number;
  readonly sizeBytes: number;
  /** The set of the region's threads that touch it, by their places in the region. */
  lanes: number;
  isWritten: boolean;
}

interface Word {
  /** Bit n is set if some access starts or stops at byte n. */
  cuts: number;
  locations?: Location[];
}

/** The first filter of section 5: any other location has the same values in every order. */
export const isContended = ({ lanes, isWritten }: Location): boolean =>
  isWritten && (lanes & (lanes - 1)) !== 0;

/** The part of a value of an access that lies in one of its locations. */
export function partOf(value: bigint, access: Access, { address, sizeBytes }: Location): bigint {
  return BigInt.asUintN(8 * sizeBytes, value >> BigInt(8 * (address - access.address)));
}

/** The locations of each access, in the shape of the region. */
export function splitLocations(region: Region): Location[][][] {
  const words = new Map<number, Word>();
  const eachWord = (access: Access, visit: (word: Word, start: number, bytes: number) => void): void => {
    const offset = access.address % WORD_BYTES;
    for (let skip = 0; skip < offset + spanBytes(access); skip += WORD_BYTES) {
      const start = access.address - offset + skip;
      let word = words.get(start);
      if (!word) words.set(start, (word = { cuts: 0 }));
      visit(word, start, ((access.bytes << offset) >> skip) & 0xff);
    }
  };
  for (const accesses of region)
    for (const access of accesses) eachWord(access, (word, _, bytes) => (word.cuts |= bytes ^ (bytes << 1)));

  return region.map((accesses, lane) =>
    accesses.map((access) => {
      const touched: Location[] = [];
      eachWord(access, (word, start, bytes) => {
        for (const location of (word.locations ??= cut(start, word.cuts))) {
          if ((bytes & (1 << (location.address - start))) === 0) continue;
          location.lanes |= 1 << lane;
          location.isWritten ||= access.kind !== 'load';
          touched.push(location);
        }
      });
      return touched;
    }),
  );
}

function cut(start: number, cuts: number): Location[] {
  const locations: Location[] = [];
  for (let from = 0, to = 1; to <= WORD_BYTES; to++) {
    if (to < WORD_BYTES && (cuts & (1 << to)) === 0) continue;
    locations.push({ address: start + from, sizeBytes: to - from, lanes: 0, isWritten: false });
    from = to;
  }
  return locations;
}
