/** System calls that map memory. */
import { EXECUTE, PAGE_BYTES, READ, WRITE, pageCeiling } from '../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';
import { errno } from '../errno.js';
import { ANONYMOUS, type MemoryMap } from '../memory-map.js';
import type { Process } from '../process.js';
import { flags, int, long, pagePointer, pointer, size, variable } from './arguments.js';
import { constant, syscall } from './syscall.js';

const MAP = {
  shared: 1,
  type: 0xf,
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

interface FileRange {
  readonly fd: number;
  readonly offset: number;
  readonly writesBack: boolean;
}

function mapFile(
  process: Process,
  start: number,
  sizeBytes: number,
  permissions: number,
  range: FileRange,
): void {
  const { mappings } = process;
  const file = process.files.mappable(range.fd, range.writesBack);
  if (file === 'zero') return mappings.map(start, sizeBytes, permissions, ANONYMOUS);
  let kept = false;
  try {
    const length = Math.max(0, Math.min(sizeBytes, file.sizeBytes - range.offset));
    mappings.checkRoomForFile(length);
    const bytes = new Uint8Array(file.readAt(range.offset, length));
    const backing = { name: file.name, bytes, fileOffset: range.offset };
    mappings.map(start, sizeBytes, permissions, backing);
    if (range.writesBack) mappings.sharedFiles.add(backing, file);
    kept = range.writesBack;
  } finally {
    if (!kept) file.release();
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
    // An address that is only a hint is ignored, so that the layout stays diversified.
    args: [variable, size, flags, flags, variable, variable],
    returnsAddress: 'page',
    run({ process }, address, length, protection, options, fd, offset) {
      const { mappings } = process;
      const sizeBytes = pagesAt(0, length);
      const permissions = protection & PERMISSIONS;
      const anonymous = (options & MAP.anonymous) !== 0;
      if (sizeBytes === 0 || (options & MAP.type) === 0 || (options & MAP.type) > 3) throw errno('EINVAL');
      const start =
        options & (MAP.fixed | MAP.fixedNoReplace)
          ? fixedPlace(mappings, address.as(pagePointer), sizeBytes, !(options & MAP.fixedNoReplace))
          : mappings.findFree(anonymous ? 'anonymous' : 'libraries', sizeBytes);
      if (permissions & WRITE && !(options & MAP.noReserve)) mappings.checkCommitment(sizeBytes);
      if (anonymous) {
        mappings.map(start, sizeBytes, permissions, ANONYMOUS);
        return start;
      }
      const writesBack = (options & MAP.shared) !== 0 && (permissions & WRITE) !== 0;
      const range = { fd: fd.as(int), offset: offset.as(long), writesBack };
      if (range.offset < 0 || range.offset % PAGE_BYTES !== 0) throw errno('EINVAL');
      mapFile(process, start, sizeBytes, permissions, range);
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
      if (oldBytes === 0 || newBytes === 0 || options > 3 || options === MREMAP.fixed) throw errno('EINVAL');
      let destination = fixed ? fixedPlace(mappings, target.as(pagePointer), newBytes, true) : start;
      if (fixed && destination < start + oldBytes && start < destination + newBytes) throw errno('EINVAL');
      const mapping = mappings.leader.mappingAt(start);
      if (!mapping || mapping.end < start + Math.min(oldBytes, newBytes)) throw errno('EFAULT');

      const growth = newBytes - oldBytes;
      if (growth > 0) {
        // Only the mapped part of a file was copied, so there is nothing to extend it with.
        if (mapping.backing.bytes) throw errno('ENOMEM');
        if (mapping.permissions & WRITE) mappings.checkCommitment(growth);
        if (!fixed && !mappings.isFree(start + oldBytes, growth)) {
          if (!(options & MREMAP.mayMove)) throw errno('ENOMEM');
          destination = mappings.findFree('anonymous', newBytes);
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
      mappings.sync(start, mappedPages(mappings, start, length));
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
  // Code in writable pages is checked at every fetch, and changing a page's permissions drops its code.
  constant(259, 'riscv_flush_icache'),
];
