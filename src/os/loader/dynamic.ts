/** A file's dynamic section: what it asks of the dynamic linker. */
import { WRITE } from '../../memory/address-space.js';
import { SEGMENT, cString, type Elf } from './elf.js';

export const DYNAMIC = {
  end: 0,
  needed: 1,
  strings: 5,
  relocations: 7,
  relocationsBytes: 8,
  rpath: 15,
  runpath: 29,
};
const ENTRY_BYTES = 16;
const RELOCATION_BYTES = 24;
const MAX_ENTRIES = 4096;

function dynamicEntries(elf: Elf): [tag: number, value: number][] {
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

/** Whether a relocation lies below the writable segments. The flag for that is no guide: binutils sets it needlessly. */
export function patchesCode(elf: Elf): boolean {
  const entries = new Map(dynamicEntries(elf));
  const table = elf
    .bytesAt(entries.get(DYNAMIC.relocations) ?? -1)
    .subarray(0, entries.get(DYNAMIC.relocationsBytes));
  const dataStart = elf.loads.find(({ permissions }) => permissions & WRITE)?.address ?? Infinity;
  for (let at = 0; at + RELOCATION_BYTES <= table.length; at += RELOCATION_BYTES) {
    const isUnused = table.readUInt32LE(at + 8) === 0;
    if (!isUnused && table.readBigUInt64LE(at) < dataStart) return true;
  }
  return false;
}
