/** System calls that map memory. */
import { EXECUTE, PAGE_BYTES, READ, WRITE, pageCeiling, pageFloor } from '../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';
import { errno } from '../errno.js';
import { ANONYMOUS, SHARED_ANONYMOUS, isFixed, type MemoryMap, type Range } from '../memory-map.js';
import type { Process } from '../process.js';
import { mapShared, mapSharedAgain } from '../shared-objects.js';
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
import { constant, syscall } from './syscall.js';

const MAP = {
  shared: 1,
  /** Shared, private, or shared with its flags validated. */
  type: 0xf,
  lastType: 3,
  fixed: 0x10,
  anonymous: 0x20,
  noReserve: 0x4000,
  fixedNoReplace: 0x100000,
};
const MREMAP = { mayMove: 1, fixed: 2 };
const PROT_GROWSDOWN = 0x01000000;
const MADV_DONTNEED = 4;
const LAST_ADVICE = 25;
const PERMISSIONS = READ | WRITE | EXECUTE;
const FIXED_PLACE_WARNING =
  'The program mapped memory at an address of its own choosing, which is the same in both replicas: pointers into it are unprotected.';

/** The length in whole pages of a range that must start at a page boundary. */
function pagesAt(start: number, length: number): number {
  if (start % PAGE_BYTES !== 0) throw errno('EINVAL');
  if (length > ADDRESS_LIMIT) throw errno('ENOMEM');
  return pageCeiling(length);
}

function mappedPages(mappings: MemoryMap, start: number, length: number): number {
  const sizeBytes = pagesAt(start, length);
  if (!mappings.isMapped(start, sizeBytes)) throw errno('ENOMEM');
  return sizeBytes;
}

function fixedPlace(mappings: MemoryMap, start: number, sizeBytes: number, mayReplace: boolean): number {
  pagesAt(start, sizeBytes);
  if (!mappings.isMappable(start, sizeBytes)) throw errno('ENOMEM');
  if (!mayReplace && !mappings.isFree(start, sizeBytes)) throw errno('EEXIST');
  return start;
}

/** A strict run ignores hints, so that its layout stays one that it can check. */
function hintedPlace(
  { mappings, strict }: Process,
  address: Variable,
  sizeBytes: number,
): number | undefined {
  if (strict) return undefined;
  const start = pageFloor(address.as(hint));
  return mappings.isFree(start, sizeBytes) ? start : undefined;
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
  try {
    // The new copy should hold what the guest has stored through other mappings.
    mappings.sync();
    const { start, sizeBytes, permissions } = range;
    if (shared) mapShared(mappings, range, file, offset);
    else mappings.map(start, sizeBytes, permissions, mappings.copyOf(file, offset, sizeBytes));
  } finally {
    if (!mappings.sharedFiles.holds(file)) file.release();
  }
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
      const start =
        options & (MAP.fixed | MAP.fixedNoReplace)
          ? fixedPlace(mappings, address.as(pagePointer), sizeBytes, !(options & MAP.fixedNoReplace))
          : (hintedPlace(process, address, sizeBytes) ??
            mappings.findFree(anonymous ? 'anonymous' : 'libraries', sizeBytes));
      if (process.replicas.mayDiffer && isFixed(start, sizeBytes)) process.warn(FIXED_PLACE_WARNING);
      if (permissions & WRITE && !(options & MAP.noReserve)) mappings.checkCommitment(sizeBytes);
      const range = { start, sizeBytes, permissions };
      const shared = (options & MAP.shared) !== 0;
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
  syscall({
    number: 216,
    name: 'mremap',
    args: [pagePointer, size, size, flags, variable],
    returnsAddress: 'page',
    run({ process: { mappings } }, start, oldLength, newLength, options, target) {
      const [oldBytes, newBytes] = [pagesAt(start, oldLength), pagesAt(start, newLength)];
      const fixed = (options & MREMAP.fixed) !== 0;
      checkFlags(options, MREMAP.mayMove | MREMAP.fixed);
      if (oldBytes === 0 || newBytes === 0 || options === MREMAP.fixed) throw errno('EINVAL');
      let destination = fixed ? fixedPlace(mappings, target.as(pagePointer), newBytes, true) : start;
      if (fixed && destination < start + oldBytes && start < destination + newBytes) throw errno('EINVAL');
      const mapping = mappings.leader.mappingAt(start);
      if (!mapping || mapping.end < start + Math.min(oldBytes, newBytes)) throw errno('EFAULT');

      const growth = newBytes - oldBytes;
      if (growth > 0) {
        if (mapping.permissions & WRITE) mappings.checkCommitment(growth);
        if (!fixed && !mappings.isFree(start + oldBytes, growth)) {
          if (!(options & MREMAP.mayMove)) throw errno('ENOMEM');
          destination = mappings.findFree('anonymous', newBytes);
        }
        if (mapping.backing.bytes) {
          const grown = { start: destination, sizeBytes: newBytes, permissions: mapping.permissions };
          // Only the mapped part of a file is copied, so a mapping grows by being made anew.
          mapSharedAgain(mappings, mapping, start, grown);
          if (destination !== start) mappings.unmap(start, oldBytes);
          return destination;
        }
        mappings.map(destination + oldBytes, growth, mapping.permissions, mapping.backing);
      }
      if (growth < 0) mappings.unmap(start + newBytes, -growth);
      if (destination !== start) mappings.move(start, Math.min(oldBytes, newBytes), destination);
      return destination;
    },
  }),
  syscall({
    number: 233,
    name: 'madvise',
    args: [pagePointer, size, int],
    run({ process: { mappings } }, start, length, advice) {
      if (advice < 0 || advice > LAST_ADVICE) throw errno('EINVAL');
      const sizeBytes = mappedPages(mappings, start, length);
      if (advice === MADV_DONTNEED && sizeBytes > 0) mappings.discard(start, sizeBytes);
      return 0;
    },
  }),
  syscall({
    number: 227,
    name: 'msync',
    args: [pagePointer, size, flags],
    run({ process: { mappings } }, start, length) {
      const failure = mappings.sync(start, mappedPages(mappings, start, length));
      if (failure) throw failure;
      return 0;
    },
  }),
  syscall({
    number: 232,
    name: 'mincore',
    args: [pagePointer, size, pointer],
    // Nothing is ever swapped out.
    run({ process, memory }, start, length, vector) {
      memory.write(vector, new Uint8Array(mappedPages(process.mappings, start, length) / PAGE_BYTES).fill(1));
      return 0;
    },
  }),
  constant(228, 'mlock'),
  constant(229, 'munlock'),
  constant(230, 'mlockall'),
  constant(231, 'munlockall'),
  // Code in writable or shared pages is checked at every fetch, and changing a page's permissions drops its code.
  constant(259, 'riscv_flush_icache'),
];
