/**
 * The shifts of `fine` diversity in a strict run. If the replicas' offset is not a multiple of 256, no overwrite of a
 * pointer's low bytes can preserve it, which closes the hole of thesis section 3.2.
 *
 * RISC-V code is position independent at any alignment, but the replicas must still take the same path and
 * map the same pages. So sections stay aligned, and every bound that anyone rounds to a page rounds alike.
 */
import { basename } from 'node:path';
import type { Random } from '../../common/random.js';
import { printable } from '../../common/text.js';
import { PAGE_BYTES, WRITE, pageCeiling, pageFloor } from '../../memory/address-space.js';
import { patchesCode } from './dynamic.js';
import { SEGMENT, type Elf } from './elf.js';

/** Data keeps its place in a cache line, so both replicas share lines alike. */
const MIN_STEP_BYTES = 64;
const BYTE_VALUES = 256;
/** ld.so leaves as much of RELRO writable as the image is shifted, so small shifts are tried first. */
const LIMITS_BYTES = [BYTE_VALUES, PAGE_BYTES - 1];
export const MAX_STACK_SHIFT_BYTES = BYTE_VALUES;
const ALLOCATED = 2;

export type Shifts = readonly [leader: number, follower: number];

/** Shifts for the executable, or why it can have none, as a clause. */
export function imageShifts(program: Elf, random: Random): Shifts | string {
  const { interpreter } = program;
  // musl's, for one, rounds RELRO outwards, and hands the rest of each page to malloc.
  if (interpreter !== undefined && !basename(interpreter).startsWith('ld-linux'))
    return `its dynamic linker, ${printable(interpreter)}, is not glibc's and may need it on a page boundary`;
  const sections = program.sections().filter(({ flags }) => flags & ALLOCATED);
  if (sections.length === 0) return 'it has no section headers to say how its data must be aligned';
  const { name, alignBytes } = sections.reduce((a, b) => (b.alignBytes > a.alignBytes ? b : a));
  if (alignBytes >= BYTE_VALUES) return `its section ${printable(name)} is aligned to ${alignBytes} bytes`;

  const isPatched = patchesCode(program);
  const isAllowed = (shift: number): boolean =>
    keepsSegmentsApart(program, shift) && (!isPatched || keepsCodeOnItsPages(program, shift));
  const stepBytes = alignBytes > MIN_STEP_BYTES ? 2 * MIN_STEP_BYTES : MIN_STEP_BYTES;
  for (const limitBytes of LIMITS_BYTES) {
    const candidates = multiples(stepBytes, limitBytes).filter(isAllowed);
    const bounds = new Map(candidates.map((shift) => [shift, pageBounds(program, shift).join()]));
    const pairs = pairsOf(candidates).filter(
      ([leader, follower]) => bounds.get(leader) === bounds.get(follower),
    );
    if (pairs.length > 0) return pairs[random.below(pairs.length)];
  }
  return 'no two shifts keep its segments on pages of their own';
}

/** Shifts for the main thread's stack. */
export function stackShifts(random: Random): Shifts {
  const pairs = pairsOf(multiples(MIN_STEP_BYTES, MAX_STACK_SHIFT_BYTES));
  return pairs[random.below(pairs.length)];
}

/** Zero is left out: glibc does not take the same path in a shifted and an unshifted image. */
const multiples = (stepBytes: number, limitBytes: number): number[] =>
  Array.from({ length: Math.floor(limitBytes / stepBytes) }, (_, index) => (index + 1) * stepBytes);

/** Those whose low bytes differ in the top bit alone. Programs that mask or hash the lower seven see no difference. */
const pairsOf = (shifts: readonly number[]): Shifts[] =>
  shifts.flatMap((leader) =>
    shifts
      .filter((follower) => Math.abs(leader - follower) % BYTE_VALUES === BYTE_VALUES / 2)
      .map((follower) => [leader, follower] as const),
  );

/** A page has one set of permissions, so no two segments may share one. */
function keepsSegmentsApart({ loads }: Elf, shift: number): boolean {
  return loads.slice(1).every(({ address }, index) => {
    const before = loads[index];
    return pageCeiling(before.address + before.memoryBytes + shift) <= pageFloor(address + shift);
  });
}

/** To patch code, ld.so unprotects the pages that it would have without a shift. */
function keepsCodeOnItsPages({ loads }: Elf, shift: number): boolean {
  return loads.every(({ address, memoryBytes, permissions }) => {
    const end = address + memoryBytes;
    const staysPut =
      pageFloor(address + shift) === pageFloor(address) && pageCeiling(end + shift) === pageCeiling(end);
    return staysPut || permissions & WRITE;
  });
}

/** The loader rounds segments outwards, and ld.so rounds both ends of RELRO down. */
function pageBounds(program: Elf, shift: number): number[] {
  return program.segments.flatMap(({ type, address, memoryBytes }) => {
    const [start, end] = [address + shift, address + memoryBytes + shift];
    if (type === SEGMENT.load) return [pageFloor(start), pageCeiling(end)];
    return type === SEGMENT.relro ? [pageFloor(start), pageFloor(end)] : [];
  });
}
