/** What a replay checks itself against: digests of registers at every visit, and of memory at the end. */
import { crc32 } from 'node:zlib';
import { HART, type Hart } from '../../../isa/hart.js';
import { PAGE_BYTES, type AddressSpace } from '../../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';

const PAGES_IN_DIGEST = 16;
const REGISTER_FILE_BYTES = 256;

/** Of the architectural state alone: the rest of a hart's is scratch, in which the engines may differ. */
export function registerDigest({ state }: Hart): number {
  const integers = crc32(state.subarray(HART.x, HART.x + REGISTER_FILE_BYTES));
  return crc32(state.subarray(HART.pc), crc32(state.subarray(HART.f, HART.frm + 1), integers));
}

/** One digest for each run of pages that the program touched. */
export function writeMemoryDigests(space: AddressSpace, stream: StreamWriter): void {
  const pages = space.touchedPages(0, ADDRESS_LIMIT);
  for (let first = 0, count = 1; first < pages.length; first += count, count = 1) {
    while (count < PAGES_IN_DIGEST && pages[first + count] === pages[first] + count * PAGE_BYTES) count++;
    stream.uint(Math.floor(pages[first] / PAGE_BYTES));
    stream.uint(count);
    stream.word(memoryDigest(space, pages[first], count * PAGE_BYTES) ?? 0);
  }
}

/** The first range whose digest is not the recorded one. */
export function findChangedMemory(
  space: AddressSpace,
  stream: StreamReader,
): { start: number; end: number } | undefined {
  while (!stream.atEnd) {
    const start = space.addressOf(stream.uint(ADDRESS_LIMIT / PAGE_BYTES));
    const sizeBytes = stream.uint(PAGES_IN_DIGEST) * PAGE_BYTES;
    if (stream.word() !== memoryDigest(space, start, sizeBytes)) return { start, end: start + sizeBytes };
  }
  return undefined;
}

function memoryDigest(space: AddressSpace, start: number, sizeBytes: number): number | undefined {
  const bytes = space.peek(start, sizeBytes);
  return bytes && crc32(bytes);
}
