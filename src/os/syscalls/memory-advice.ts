/** System calls about the pages of existing mappings. Nothing is ever swapped out, and there is no `fork`. */
import { PAGE_BYTES, READ, WRITE, pageFloor, type Mapping } from '../../memory/address-space.js';
import { errno } from '../errno.js';
import { fileOffsetOf } from '../file-mapping.js';
import { isShared, type MemoryMap } from '../memory-map.js';
import type { Process } from '../process.js';
import { RESOURCES } from '../resource-limits.js';
import { SharedView } from '../shared-objects.js';
import { checkFlags, flags, int, pagePointer, pointer, size } from './arguments.js';
import { zeroRange } from './file-contents.js';
import { mappedPages, pagesAt } from './memory.js';
import { syscall, type Call } from './syscall.js';

const [MS_ASYNC, MS_INVALIDATE, MS_SYNC] = [1, 2, 4];
const [MCL_CURRENT, MCL_FUTURE, MCL_ONFAULT] = [1, 2, 4];
const MLOCK_ONFAULT = 1;

type Advice = (process: Process, part: Mapping) => void;

const isAnonymous = (part: Mapping): boolean => part.backing.fileOffset === undefined && !isShared(part);

const holdsLocked = ({ locked }: MemoryMap, start: number, end: number): boolean =>
  [...locked].some((page) => page >= start && page < end);

const onlyIf =
  (suits: (part: Mapping) => unknown): Advice =>
  (_, part) => {
    if (!suits(part)) throw errno('EINVAL');
  };

const unlessLocked =
  (advice: Advice): Advice =>
  (process, part) => {
    if (holdsLocked(process.mappings, part.start, part.end)) throw errno('EINVAL');
    advice(process, part);
  };

const discard: Advice = ({ mappings }, { start, end }) => mappings.discard(start, end - start);

const remove: Advice = (process, part) => {
  const { mappings } = process;
  const { start, end, backing } = part;
  if (isAnonymous(part)) throw errno('EINVAL');
  if (!isShared(part) || (backing instanceof SharedView && !backing.file.writable)) throw errno('EACCES');
  if (backing instanceof SharedView)
    zeroRange(process, backing.file, fileOffsetOf(mappings, start), end - start);
  else mappings.discard(start, end - start, true);
};

/** Advice on read-ahead, `fork`, merging, huge pages, core dumps and reclaim, none of which a program can observe. */
const HINTS = [0, 1, 2, 3, 10, 11, 12, 13, 14, 15, 16, 17, 19, 20, 21];

const ADVICE: Partial<Record<number, Advice>> = {
  ...Object.fromEntries(HINTS.map((hint) => [hint, () => {}])),
  4: unlessLocked(discard), // MADV_DONTNEED
  8: unlessLocked(onlyIf(isAnonymous)), // MADV_FREE, whose pages stay until memory is short
  9: unlessLocked(remove), // MADV_REMOVE
  18: onlyIf(isAnonymous), // MADV_WIPEONFORK
  22: onlyIf(({ permissions }) => permissions & READ), // MADV_POPULATE_READ
  23: onlyIf(({ permissions }) => permissions & WRITE), // MADV_POPULATE_WRITE
  24: discard, // MADV_DONTNEED_LOCKED
};

const MISSING_ADVICE: Partial<Record<number, string>> = {
  25: 'MADV_COLLAPSE',
  100: 'MADV_HWPOISON',
  101: 'MADV_SOFT_OFFLINE',
};

function lockLimit({ resources }: Process): number {
  const limit = resources.soft(RESOURCES.lockedMemory);
  if (limit === 0) throw errno('EPERM');
  return limit;
}

function lock({ process }: Call, address: number, length: number, options = 0): number {
  const { mappings } = process;
  checkFlags(options, MLOCK_ONFAULT);
  const [start, limit] = [pageFloor(address), lockLimit(process)];
  const sizeBytes = mappedPages(mappings, start, address - start + length);
  if (sizeBytes > limit) throw errno('ENOMEM');
  const pages = Array.from({ length: sizeBytes / PAGE_BYTES }, (_, page) => start + page * PAGE_BYTES);
  const fresh = pages.filter((page) => !mappings.locked.has(page));
  if ((mappings.locked.size + fresh.length) * PAGE_BYTES > limit) throw errno('ENOMEM');
  for (const page of fresh) mappings.locked.add(page);
  return 0;
}

export const ADVICE_SYSCALLS = [
  syscall({
    number: 233,
    name: 'madvise',
    args: [pagePointer, size, int],
    run({ process }, start, length, advice) {
      const [apply, missing] = [ADVICE[advice], MISSING_ADVICE[advice]];
      if (missing) process.lacks(`madvise(${missing})`, 'EINVAL');
      if (!apply) throw errno('EINVAL');
      const sizeBytes = pagesAt(start, length);
      if (sizeBytes === 0) return 0;
      // The mapped parts take the advice even if there are holes between them.
      for (const part of process.mappings.within(start, sizeBytes)) apply(process, part);
      mappedPages(process.mappings, start, length);
      return 0;
    },
  }),
  syscall({
    number: 227,
    name: 'msync',
    args: [pagePointer, size, flags],
    run({ process: { mappings } }, start, length, options) {
      checkFlags(options, MS_ASYNC | MS_INVALIDATE | MS_SYNC);
      if (options & MS_ASYNC && options & MS_SYNC) throw errno('EINVAL');
      const sizeBytes = mappedPages(mappings, start, length);
      if (options & MS_INVALIDATE && holdsLocked(mappings, start, start + sizeBytes)) throw errno('EBUSY');
      const failure = mappings.sync(start, sizeBytes);
      if (failure) throw failure;
      return 0;
    },
  }),
  syscall({
    number: 232,
    name: 'mincore',
    args: [pagePointer, size, pointer],
    run({ process: { mappings }, memory }, start, length, vector) {
      const sizeBytes = mappedPages(mappings, start, length);
      memory.checkWritable(vector, sizeBytes / PAGE_BYTES);
      const resident = new Uint8Array(sizeBytes / PAGE_BYTES);
      const index = (address: number): number => (address - start) / PAGE_BYTES;
      for (const part of mappings.within(start, sizeBytes))
        if (part.backing.fileOffset !== undefined) resident.fill(1, index(part.start), index(part.end));
      for (const page of [...mappings.leader.touchedPages(start, start + sizeBytes), ...mappings.locked])
        if (page >= start && page < start + sizeBytes) resident[index(page)] = 1;
      memory.write(vector, resident);
      return 0;
    },
  }),
  syscall({ number: 228, name: 'mlock', args: [pointer, size], run: lock }),
  syscall({ number: 284, name: 'mlock2', args: [pointer, size, flags], run: lock }),
  syscall({
    number: 229,
    name: 'munlock',
    args: [pointer, size],
    run({ process: { mappings } }, address, length) {
      const start = pageFloor(address);
      const end = start + mappedPages(mappings, start, address - start + length);
      for (const page of mappings.locked) if (page >= start && page < end) mappings.locked.delete(page);
      return 0;
    },
  }),
  syscall({
    number: 230,
    name: 'mlockall',
    args: [flags],
    run({ process }, options) {
      checkFlags(options, MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);
      if (!(options & (MCL_CURRENT | MCL_FUTURE))) throw errno('EINVAL');
      const { sizeBytes, freeBytes } = process.mappings.leader.frames;
      if ((options & MCL_CURRENT ? sizeBytes - freeBytes : 0) > lockLimit(process)) throw errno('ENOMEM');
      return 0;
    },
  }),
  syscall({
    number: 231,
    name: 'munlockall',
    args: [],
    run({ process }) {
      process.mappings.locked.clear();
      return 0;
    },
  }),
];
