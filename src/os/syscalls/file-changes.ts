/** System calls that change a file's size, permissions, owner or times, or flush it. */
import { SECOND } from '../clock.js';
import { array, bigInt64, readOnly, type Codec } from '../codec.js';
import { errno } from '../errno.js';
import {
  AT_EMPTY_PATH,
  AT_FDCWD,
  AT_SYMLINK_NOFOLLOW,
  O_WRONLY,
  S_IFLNK,
  S_IFMT,
  R_OK,
  SETTABLE_PERMISSIONS,
  accessOf,
  W_OK,
} from '../files/constants.js';
import { PipeEnd } from '../files/events/pipe.js';
import { mappableOf } from '../files/file-system.js';
import type { Inode } from '../files/inode.js';
import type { OpenFile } from '../files/open-file.js';
import { RegularFile } from '../files/regular-file.js';
import { PlaceFile } from '../files/tree/place-file.js';
import { USER_ID } from '../identity.js';
import { checkFlags, flags, input, int, long, octal, optional, path } from './arguments.js';
import { checkSize, flushMappings, resizeContents, zeroRange } from './file-contents.js';
import { syscall, type Call } from './syscall.js';

const FALLOC_FL_KEEP_SIZE = 1;
const PUNCH_HOLE = 2 | FALLOC_FL_KEEP_SIZE;
const SYNC_FILE_RANGE_FLAGS = 7;
const LAST_ADVICE = 5;
const UTIME_NOW = 2n ** 30n - 1n;
const UTIME_OMIT = 2n ** 30n - 2n;

type NewTime = bigint | 'now' | 'omit';

/** The seconds are not compared when the nanoseconds say to ignore them. */
const newTime: Codec<NewTime> = {
  sizeBytes: 16,
  decode(copies, offset, replicas) {
    const fraction = bigInt64.decode(copies, offset + 8, replicas);
    if (fraction === UTIME_NOW || fraction === UTIME_OMIT) return fraction === UTIME_NOW ? 'now' : 'omit';
    if (fraction < 0n || fraction >= SECOND) throw errno('EINVAL');
    return bigInt64.decode(copies, offset, replicas) * SECOND + fraction;
  },
  encode: readOnly,
};

function resize(call: Call, file: OpenFile, length: number): number {
  if (!(file instanceof RegularFile) || !(accessOf(file.flags) & W_OK)) throw errno('EINVAL');
  resizeContents(call, file, length);
  return 0;
}

function sync(call: Call, fd: number): number {
  const file = call.process.files.descriptors.get(fd);
  flushMappings(call, file, Infinity, 0);
  if (file instanceof RegularFile) file.inode.sync?.();
  else if (!(file instanceof PlaceFile)) throw errno('EINVAL');
  return 0;
}

function syncAll({ process: { mappings, files } }: Call): number {
  mappings.sync();
  for (const fd of files.descriptors.numbers) {
    const file = files.descriptors.find(fd);
    if (file instanceof RegularFile && accessOf(file.flags) & W_OK) file.inode.sync?.();
  }
  return 0;
}

function inodeAt({ process }: Call, directory: number, name: string, options = 0): Inode {
  checkFlags(options, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH);
  return process.files.namespace.node([directory, name], options, 'write').inode;
}

function inodeOf({ process }: Call, fd: number): Inode {
  return process.files.descriptors.get(fd).inode;
}

function changeMode(inode: Inode, mode: number): number {
  inode.setPermissions(mode & SETTABLE_PERMISSIONS);
  return 0;
}

/** The guest owns every file, and may not give one away. -1 means no change. */
function keepOwner(...ids: number[]): number {
  if (ids.some((id) => id !== -1 && id !== USER_ID)) throw errno('EPERM');
  return 0;
}

export const CHANGE_SYSCALLS = [
  syscall({
    number: 45,
    name: 'truncate',
    args: [path, long],
    run(call, name, length) {
      const file = call.process.files.namespace.open([AT_FDCWD, name], O_WRONLY);
      try {
        return resize(call, file, length);
      } finally {
        file.release();
      }
    },
  }),
  syscall({
    number: 46,
    name: 'ftruncate',
    args: [int, long],
    run: (call, fd, length) => resize(call, call.process.files.descriptors.get(fd), length),
  }),
  syscall({
    number: 47,
    name: 'fallocate',
    args: [int, flags, long, long],
    run(call, fd, mode, offset, length) {
      const { process } = call;
      const file = process.files.descriptors.get(fd, W_OK);
      if (offset < 0 || length <= 0) throw errno('EINVAL');
      if (mode & ~FALLOC_FL_KEEP_SIZE && mode !== PUNCH_HOLE)
        process.lacks('fallocate that zeroes, inserts or collapses a range', 'EOPNOTSUPP');
      if (!(file instanceof RegularFile)) throw errno(file instanceof PipeEnd ? 'ESPIPE' : 'ENODEV');
      if (mode === 0 && offset + length > file.inode.sizeBytes) checkSize(call, offset + length);
      if (mode === PUNCH_HOLE) zeroRange(process, mappableOf(file), offset, length);
      else file.allocate(offset, length, mode === FALLOC_FL_KEEP_SIZE);
      return 0;
    },
  }),
  syscall({
    number: 52,
    name: 'fchmod',
    args: [int, octal],
    run: (call, fd, mode) => changeMode(inodeOf(call, fd), mode),
  }),
  syscall({
    number: 53,
    name: 'fchmodat',
    args: [int, path, octal],
    run: (call, directory, name, mode) => changeMode(inodeAt(call, directory, name), mode),
  }),
  syscall({
    number: 452,
    name: 'fchmodat2',
    args: [int, path, octal, flags],
    run(call, directory, name, mode, options) {
      const inode = inodeAt(call, directory, name, options);
      if ((inode.status().mode & S_IFMT) === S_IFLNK) throw errno('EOPNOTSUPP');
      return changeMode(inode, mode);
    },
  }),
  syscall({
    number: 54,
    name: 'fchownat',
    args: [int, path, int, int, flags],
    run(call, directory, name, user, group, options) {
      inodeAt(call, directory, name, options);
      return keepOwner(user, group);
    },
  }),
  syscall({
    number: 55,
    name: 'fchown',
    args: [int, int, int],
    run(call, fd, user, group) {
      inodeOf(call, fd);
      return keepOwner(user, group);
    },
  }),
  syscall({ number: 81, name: 'sync', args: [], run: syncAll }),
  syscall({
    number: 267,
    name: 'syncfs',
    args: [int],
    run: (call, fd) => (inodeOf(call, fd), syncAll(call)),
  }),
  syscall({
    number: 84,
    name: 'sync_file_range',
    args: [int, long, long, flags],
    run(call, fd, offset, length, options) {
      const file = call.process.files.descriptors.get(fd);
      checkFlags(options, SYNC_FILE_RANGE_FLAGS);
      if (offset < 0 || length < 0) throw errno('EINVAL');
      if (!(file instanceof RegularFile || file instanceof PlaceFile)) throw errno('ESPIPE');
      flushMappings(call, file, length || Infinity, offset);
      return 0;
    },
  }),
  syscall({
    number: 213,
    name: 'readahead',
    args: [int],
    run({ process }, fd) {
      if (!(process.files.descriptors.get(fd, R_OK) instanceof RegularFile)) throw errno('EINVAL');
      return 0;
    },
  }),
  syscall({ number: 82, name: 'fsync', args: [int], run: sync }),
  syscall({ number: 83, name: 'fdatasync', args: [int], run: sync }),
  syscall({
    number: 88,
    name: 'utimensat',
    args: [int, optional(path), optional(input(array(newTime, 2))), flags],
    run(call, directory, name, times, options) {
      const inode = name === undefined ? inodeOf(call, directory) : inodeAt(call, directory, name, options);
      const [accessed, modified] = times ?? ['now', 'now'];
      const current = inode.status();
      const choose = (time: NewTime, kept: bigint): bigint =>
        time === 'now' ? call.process.clock.realtime : time === 'omit' ? kept : time;
      inode.setTimes(choose(accessed, current.accessed), choose(modified, current.modified));
      return 0;
    },
  }),
  syscall({
    number: 223,
    name: 'fadvise64',
    args: [int, long, long, int],
    run({ process }, fd, _offset, length, advice) {
      if (process.files.descriptors.get(fd) instanceof PipeEnd) throw errno('ESPIPE');
      if (length < 0 || advice < 0 || advice > LAST_ADVICE) throw errno('EINVAL');
      return 0;
    },
  }),
];
