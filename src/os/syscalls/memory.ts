/** System calls that map memory. */
import { EXECUTE, PAGE_BYTES, READ, WRITE, pageCeiling, pageFloor } from '../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';
import { errno } from '../errno.js';
import { mapPrivate, mapShared } from '../file-mapping.js';
import {
  ANONYMOUS,
  SHARED_ANONYMOUS,
  isData,
  isFixed,
  totalBytes,
  type MemoryMap,
  type Range,
} from '../memory-map.js';
import type { Process } from '../process.js';
import {
  checkFlags,
  flags,
  hint,
  int,
  long,
  pagePointer,
  pointer,
  size,
  variable,
  type Variable,
} from './arguments.js';
import { syscall } from './syscall.js';

const MAP = {
  shared: 1,
  /** Shared, private, or shared with its flags validated. */
  type: 0xf,
  lastType: 3,
  fixed: 0x10,
  anonymous: 0x20,
  noReserve: 0x4000,
  fixedNoReplace: 0x100000,
  growsDown: 0x100,
  hugePages: 0x40000,
  /** What a validated mapping may ask for. */
  known: 0x17f933,
};
const PROT_GROWSDOWN = 0x01000000;
const FLUSH_THIS_THREAD = 1;
const PERMISSIONS = READ | WRITE | EXECUTE;
const RESERVATION_WARNING =
  'The program reserved more memory than a region holds, and got the same address in both replicas: pointers into it are unprotected.';
const FIXED_PLACE_WARNING =
  'The program mapped memory at an address of its own choosing, which is the same in both replicas: pointers into it are unprotected.';

/** The length in whole pages of a range that must start at a page boundary. */
export function pagesAt(start: number, length: number): number {
  if (start % PAGE_BYTES !== 0) throw errno('EINVAL');
  if (length > ADDRESS_LIMIT) throw errno('ENOMEM');
  return pageCeiling(length);
}

export function mappedPages(mappings: MemoryMap, start: number, length: number): number {
  const sizeBytes = pagesAt(start, length);
  if (!mappings.isMapped(start, sizeBytes)) throw errno('ENOMEM');
  return sizeBytes;
}

export function fixedPlace(process: Process, start: number, sizeBytes: number, mayReplace: boolean): number {
  const { mappings } = process;
  pagesAt(start, sizeBytes);
  if (start + sizeBytes > ADDRESS_LIMIT) throw errno('ENOMEM');
  if (!mappings.isMappable(start, sizeBytes))
    process.lacks('A fixed mapping below 64 KiB, or between the regions that drem maps into,', 'ENOMEM');
  if (!mayReplace && !mappings.isFree(start, sizeBytes)) throw errno('EEXIST');
  return noted(process, start, sizeBytes, FIXED_PLACE_WARNING);
}

export function freePlace(process: Process, region: 'anonymous' | 'libraries', sizeBytes: number): number {
  return noted(process, process.mappings.findFree(region, sizeBytes), sizeBytes, RESERVATION_WARNING);
}

function noted(process: Process, start: number, sizeBytes: number, ifUnprotected: string): number {
  if (process.replicas.mayDiffer && isFixed(start, sizeBytes)) process.warn(ifUnprotected);
  return start;
}

/** A strict run ignores hints, so that its layout stays one that it can check. */
function hintedPlace(process: Process, address: Variable, sizeBytes: number): number | undefined {
  if (process.strict) return undefined;
  const start = pageFloor(address.as(hint));
  return process.mappings.isFree(start, sizeBytes)
    ? noted(process, start, sizeBytes, FIXED_PLACE_WARNING)
    : undefined;
}

function mapZeros(mappings: MemoryMap, { start, sizeBytes, permissions }: Range, shared: boolean): void {
  mappings.map(start, sizeBytes, permissions, shared ? SHARED_ANONYMOUS : ANONYMOUS);
}

function mapFile(
  { mappings, files }: Process,
  range: Range,
  shared: boolean,
  fd: number,
  offset: number,
): void {
  if (offset < 0 || offset % PAGE_BYTES !== 0) throw errno('EINVAL');
  const file = files.mappable(fd, shared && (range.permissions & WRITE) !== 0);
  if (file === 'zero') return mapZeros(mappings, range, shared);
  (shared ? mapShared : mapPrivate)(mappings, range, file, offset);
}

export const MEMORY_SYSCALLS = [
  syscall({
    number: 214,
    name: 'brk',
    args: [pointer],
    returnsAddress: 'byte',
    run: ({ process }, wanted) => process.mappings.moveBreak(wanted),
  }),
  syscall({
    number: 222,
    name: 'mmap',
    args: [variable, size, flags, flags, variable, variable],
    returnsAddress: 'page',
    run({ process }, address, length, protection, options, fd, offset) {
      const { mappings } = process;
      const sizeBytes = pagesAt(0, length);
      const permissions = protection & PERMISSIONS;
      const type = options & MAP.type;
      const anonymous = (options & MAP.anonymous) !== 0;
      if (sizeBytes === 0 || type === 0 || type > MAP.lastType) throw errno('EINVAL');
      if (type === MAP.lastType && options & ~MAP.known) throw errno('EOPNOTSUPP');
      if (options & MAP.hugePages) process.lacks('MAP_HUGETLB', anonymous ? 'ENOMEM' : 'EINVAL');
      if (options & MAP.growsDown) process.warn('A mapping made with MAP_GROWSDOWN does not grow.');
      const start =
        options & (MAP.fixed | MAP.fixedNoReplace)
          ? fixedPlace(process, address.as(pagePointer), sizeBytes, !(options & MAP.fixedNoReplace))
          : (hintedPlace(process, address, sizeBytes) ??
            freePlace(process, anonymous ? 'anonymous' : 'libraries', sizeBytes));
      if (permissions & WRITE && !(options & MAP.noReserve)) mappings.checkCommitment(sizeBytes);
      const range = { start, sizeBytes, permissions };
      const shared = (options & MAP.shared) !== 0;
      const replaced = mappings.within(start, sizeBytes);
      const moreData = permissions & WRITE && !shared ? sizeBytes - totalBytes(replaced.filter(isData)) : 0;
      if (!mappings.isWithinLimits(sizeBytes - totalBytes(replaced), moreData)) throw errno('ENOMEM');
      if (anonymous) mapZeros(mappings, range, shared);
      else mapFile(process, range, shared, fd.as(int), offset.as(long));
      return start;
    },
  }),
  syscall({
    number: 215,
    name: 'munmap',
    args: [pagePointer, size],
    run({ process }, start, length) {
      if (length === 0 || start + length > ADDRESS_LIMIT) throw errno('EINVAL');
      process.mappings.unmap(start, pagesAt(start, length));
      return 0;
    },
  }),
  syscall({
    number: 226,
    name: 'mprotect',
    args: [pagePointer, size, flags],
    run({ process: { mappings } }, address, length, protection) {
      if (protection & ~(PERMISSIONS | PROT_GROWSDOWN)) throw errno('EINVAL');
      const end = address + mappedPages(mappings, address, length);
      const start =
        protection & PROT_GROWSDOWN ? (mappings.leader.mappingAt(address)?.start ?? address) : address;
      if (end > start) mappings.protect(start, end - start, protection & PERMISSIONS);
      return 0;
    },
  }),
  // Code in writable or shared pages is checked at every fetch, and changing a page's permissions drops its code.
  syscall({
    number: 259,
    name: 'riscv_flush_icache',
    args: [variable, variable, flags],
    run(_call, _start, _end, options) {
      checkFlags(options, FLUSH_THIS_THREAD);
      return 0;
    },
  }),
];
