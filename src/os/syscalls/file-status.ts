/** System calls that report on a file. */
import { bigUint64, int64, struct, uint16, uint32, type ValueOf } from '../codec.js';
import {
  AT_EMPTY_PATH,
  AT_FDCWD,
  AT_SYMLINK_NOFOLLOW,
  BLOCK_BYTES,
  NAME_MAX,
  R_OK,
  W_OK,
  X_OK,
} from '../files/constants.js';
import type { Inode, Status } from '../files/inode.js';
import { USER_ID } from '../identity.js';
import { checkFlags, flags, int, octal, output, path } from './arguments.js';
import { syscall, type Call } from './syscall.js';
import { timestamp } from './time-structs.js';

const AT_EACCESS = 0x200;
const AT_NO_AUTOMOUNT = 0x800;
const AT_STATX_SYNC_TYPE = 0x6000;
const STAT_FLAGS = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_NO_AUTOMOUNT | AT_STATX_SYNC_TYPE;
const STATX_BASIC_STATS = 0x7ff;
const ST_NOSUID = 0x2;
const ST_VALID = 0x20;
const SECTOR_BYTES = 512;

const stat = struct(128, {
  device: [0, bigUint64],
  number: [8, bigUint64],
  mode: [16, uint32],
  links: [20, uint32],
  user: [24, uint32],
  group: [28, uint32],
  sizeBytes: [48, int64],
  blockBytes: [56, uint32],
  sectors: [64, int64],
  accessed: [72, timestamp],
  modified: [88, timestamp],
  changed: [104, timestamp],
});

const statx = struct(256, {
  mask: [0, uint32],
  blockBytes: [4, uint32],
  links: [16, uint32],
  user: [20, uint32],
  group: [24, uint32],
  mode: [28, uint16],
  number: [32, bigUint64],
  sizeBytes: [40, int64],
  sectors: [48, int64],
  accessed: [64, timestamp],
  changed: [96, timestamp],
  modified: [112, timestamp],
  major: [136, uint32],
  minor: [140, uint32],
});

const statfs = struct(120, {
  type: [0, int64],
  blockBytes: [8, int64],
  blocks: [16, int64],
  freeBlocks: [24, int64],
  availableBlocks: [32, int64],
  files: [40, int64],
  freeFiles: [48, int64],
  nameBytes: [64, int64],
  fragmentBytes: [72, int64],
  flags: [80, int64],
});

function describeVolume({ process }: Call, inode: Inode): ValueOf<typeof statfs> {
  const { type, totalBytes, freeBytes } = process.files.volumeOf(inode);
  const [blocks, freeBlocks] = [totalBytes, freeBytes].map((bytes) => Math.floor(bytes / BLOCK_BYTES));
  const sizes = { blockBytes: BLOCK_BYTES, fragmentBytes: BLOCK_BYTES, nameBytes: NAME_MAX };
  // Only space limits the number of files, so each block counts as room for one.
  return {
    ...sizes,
    files: blocks,
    freeFiles: freeBlocks,
    type,
    blocks,
    freeBlocks,
    availableBlocks: freeBlocks,
    flags: ST_VALID | ST_NOSUID,
  };
}

/** Owner and block size are the same for every file, so that a run does not depend on the host's. */
function describe(status: Status): ValueOf<typeof stat> {
  const sectors = Math.ceil(status.sizeBytes / BLOCK_BYTES) * (BLOCK_BYTES / SECTOR_BYTES);
  return { ...status, user: USER_ID, group: USER_ID, blockBytes: BLOCK_BYTES, sectors };
}

function statusAt({ process }: Call, directory: number, name: string, options: number): Status {
  checkFlags(options, STAT_FLAGS);
  return process.files.namespace.node([directory, name], options).inode.status();
}

function access({ process }: Call, directory: number, name: string, mode: number, options = 0): number {
  checkFlags(mode, R_OK | W_OK | X_OK);
  checkFlags(options, AT_EACCESS | AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH);
  process.files.namespace.node([directory, name], options).inode.checkAccess(mode);
  return 0;
}

export const STATUS_SYSCALLS = [
  syscall({
    number: 43,
    name: 'statfs',
    args: [path, output(statfs)],
    run(call, name, result) {
      result.write(describeVolume(call, call.process.files.namespace.node([AT_FDCWD, name]).inode));
      return 0;
    },
  }),
  syscall({
    number: 44,
    name: 'fstatfs',
    args: [int, output(statfs)],
    run(call, fd, result) {
      result.write(describeVolume(call, call.process.files.descriptors.entry(fd).file.inode));
      return 0;
    },
  }),
  syscall({ number: 48, name: 'faccessat', args: [int, path, octal], run: access }),
  syscall({ number: 439, name: 'faccessat2', args: [int, path, octal, flags], run: access }),
  syscall({
    number: 79,
    name: 'newfstatat',
    args: [int, path, output(stat), flags],
    run(call, directory, name, result, options) {
      result.write(describe(statusAt(call, directory, name, options)));
      return 0;
    },
  }),
  syscall({
    number: 80,
    name: 'fstat',
    args: [int, output(stat)],
    run({ process }, fd, result) {
      result.write(describe(process.files.descriptors.entry(fd).file.inode.status()));
      return 0;
    },
  }),
  syscall({
    number: 291,
    name: 'statx',
    args: [int, path, flags, flags, output(statx)],
    run(call, directory, name, options, _, result) {
      const status = statusAt(call, directory, name, options);
      // Linux puts 12 bits of the major number above the lowest 8 of the minor.
      const major = Number((status.device >> 8n) & 0xfffn);
      const minor = Number((status.device & 0xffn) | ((status.device >> 12n) & 0xffff_ff00n));
      result.write({ ...describe(status), mask: STATX_BASIC_STATS, major, minor });
      return 0;
    },
  }),
];
