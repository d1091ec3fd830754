/** A file's dynamic section: what it asks of the dynamic linker. */
import { SEGMENT, cString, type Elf } from './elf.js';

export const DYNAMIC = { end: 0, needed: 1, strings: 5, rpath: 15, textRelocations: 22, runpath: 29 };
const ENTRY_BYTES = 16;
const MAX_ENTRIES = 4096;

export function dynamicEntries(elf: Elf): [tag: number, value: number][] {
  const segment = elf.segment(SEGMENT.dynamic);
  const table = elf.slice(segment?.offset ?? 0, Math.min(segment?.fileBytes ?? 0, MAX_ENTRIES * ENTRY_BYTES));
  const entries: [tag: number, value: number][] = [];
  for (
    let at = 0;
    at + ENTRY_BYTES <= table.length && table.readBigUInt64LE(at) !== BigInt(DYNAMIC.end);
    at += ENTRY_BYTES
  ) {
    entries.push([Number(table.readBigUInt64LE(at)), Number(table.readBigUInt64LE(at + 8))]);
  }
  return entries;
}

/** The strings of the entries that have one of these tags. */
export function dynamicStrings(elf: Elf, ...tags: number[]): string[] {
  const entries = dynamicEntries(elf);
  const strings = elf.bytesAt(entries.find(([tag]) => tag === DYNAMIC.strings)?.[1] ?? -1);
  return entries.filter(([tag]) => tags.includes(tag)).map(([, offset]) => cString(strings, offset));
}
