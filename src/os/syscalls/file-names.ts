/** System calls that open, list, add and remove names. */
import { errno } from '../errno.js';
import {
  AT_EMPTY_PATH,
  AT_FDCWD,
  AT_REMOVEDIR,
  AT_SYMLINK_FOLLOW,
  AT_SYMLINK_NOFOLLOW,
  O_CLOEXEC,
  O_CREAT,
  O_EXCL,
  O_TMPFILE,
  O_TRUNC,
  S_IFMT,
  S_IFREG,
  SEEK_SET,
} from '../files/constants.js';
import { bytesOf } from '../files/names.js';
import { RegularFile } from '../files/regular-file.js';
import { PlaceFile, type DirectoryEntry } from '../files/tree/place-file.js';
import { bytesOut, checkFlags, flags, int, octal, path, size, variable, type BytesOut } from './arguments.js';
import { noteTruncation } from './file-contents.js';
import { syscall, type Call } from './syscall.js';

const RENAME_NOREPLACE = 1;
const RENAME_EXCHANGE = 2;
const MFD_CLOEXEC = 1;
const MFD_ALLOW_SEALING = 2;
const MAX_MEMFD_LABEL = 249;
const DIRENT_NAME_OFFSET = 19;

/** A `struct linux_dirent64`. */
function encodeEntry({ name, status, next }: DirectoryEntry): Buffer {
  const record = Buffer.alloc(Math.ceil((DIRENT_NAME_OFFSET + name.length + 1) / 8) * 8);
  record.writeBigUInt64LE(BigInt.asUintN(64, status.number), 0);
  record.writeBigInt64LE(BigInt(next), 8);
  record.writeUInt16LE(record.length, 16);
  record.writeUInt8((status.mode & S_IFMT) >> 12, 18);
  record.write(name, DIRENT_NAME_OFFSET, 'latin1');
  return record;
}

function getdents({ process }: Call, fd: number, buffer: BytesOut): number {
  const directory = process.files.descriptors.get(fd);
  if (!(directory instanceof PlaceFile)) throw errno('ENOTDIR');
  const records: Buffer[] = [];
  let length = 0;
  let position = 0;
  for (const entry of directory.entries()) {
    const record = encodeEntry(entry);
    if (length + record.length > buffer.capacity) {
      if (length === 0) throw errno('EINVAL');
      break;
    }
    records.push(record);
    length += record.length;
    position = entry.next;
  }
  if (length === 0) return 0;
  buffer.write(Buffer.concat(records));
  directory.seek(position, SEEK_SET);
  return length;
}

export const NAME_SYSCALLS = [
  syscall({
    number: 17,
    name: 'getcwd',
    args: [bytesOut(1), size],
    run({ process }, buffer) {
      const bytes = bytesOf(`${process.files.namespace.workingDirectory}\0`);
      if (bytes.length > buffer.capacity) throw errno('ERANGE');
      buffer.write(bytes);
      return bytes.length;
    },
  }),
  syscall({
    number: 33,
    name: 'mknodat',
    args: [int, path, octal],
    run({ process }, directory, name, mode) {
      const type = mode & S_IFMT;
      if (type !== 0 && type !== S_IFREG)
        process.lacks('mknod of a named pipe, a socket or a device', 'EPERM');
      process.files.namespace.open([directory, name], O_CREAT | O_EXCL, mode).release();
      return 0;
    },
  }),
  syscall({
    number: 34,
    name: 'mkdirat',
    args: [int, path, octal],
    run({ process }, directory, name, mode) {
      process.files.namespace.makeDirectory([directory, name], mode);
      return 0;
    },
  }),
  syscall({
    number: 35,
    name: 'unlinkat',
    args: [int, path, flags],
    run({ process }, directory, name, options) {
      checkFlags(options, AT_REMOVEDIR);
      process.files.namespace.remove([directory, name], options ? 'directory' : 'file');
      return 0;
    },
  }),
  syscall({
    number: 36,
    name: 'symlinkat',
    args: [path, int, path],
    run({ process }, target, directory, name) {
      process.files.namespace.makeSymlink([directory, name], target);
      return 0;
    },
  }),
  syscall({
    number: 37,
    name: 'linkat',
    args: [int, path, int, path, flags],
    run({ process }, directory, name, newDirectory, newName, options) {
      checkFlags(options, AT_SYMLINK_FOLLOW | AT_EMPTY_PATH);
      const { namespace } = process.files;
      const lookup = (options & AT_EMPTY_PATH) | (options & AT_SYMLINK_FOLLOW ? 0 : AT_SYMLINK_NOFOLLOW);
      const node = namespace.node([directory, name], lookup);
      if (node.kind === 'symlink') process.lacks('A hard link to a symbolic link', 'EPERM');
      namespace.link(node, [newDirectory, newName]);
      return 0;
    },
  }),
  syscall({
    number: 49,
    name: 'chdir',
    args: [path],
    run({ process }, name) {
      process.files.namespace.changeDirectory([AT_FDCWD, name]);
      return 0;
    },
  }),
  syscall({
    number: 50,
    name: 'fchdir',
    args: [int],
    run({ process }, fd) {
      if (fd < 0) throw errno('EBADF');
      process.files.namespace.changeDirectory([fd, '.']);
      return 0;
    },
  }),
  syscall({
    number: 56,
    name: 'openat',
    args: [int, path, flags, variable],
    run(call, directory, name, options, mode) {
      const { descriptors, namespace } = call.process.files;
      const permissions = options & (O_CREAT | O_TMPFILE) ? mode.as(octal) : 0;
      const fd = descriptors.add(() => namespace.open([directory, name], options, permissions), options);
      const file = descriptors.find(fd);
      if (options & O_TRUNC && file instanceof RegularFile) noteTruncation(call, file);
      return fd;
    },
  }),
  syscall({ number: 61, name: 'getdents64', args: [int, bytesOut(2), size], run: getdents }),
  syscall({
    number: 78,
    name: 'readlinkat',
    args: [int, path, bytesOut(3), size],
    run({ process }, directory, name, buffer) {
      if (buffer.capacity === 0) throw errno('EINVAL');
      const node = process.files.namespace.node([directory, name], AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH);
      if (node.kind !== 'symlink') throw errno(name === '' ? 'ENOENT' : 'EINVAL');
      const bytes = bytesOf(node.target).subarray(0, buffer.capacity);
      buffer.write(bytes);
      return bytes.length;
    },
  }),
  syscall({
    number: 166,
    name: 'umask',
    args: [octal],
    run({ process }, mask) {
      const { namespace } = process.files;
      const previous = namespace.umask;
      namespace.umask = mask & 0o777;
      return previous;
    },
  }),
  syscall({
    number: 276,
    name: 'renameat2',
    args: [int, path, int, path, flags],
    run({ process }, directory, name, newDirectory, newName, options) {
      if (options === RENAME_EXCHANGE) process.lacks('RENAME_EXCHANGE', 'EINVAL');
      checkFlags(options, RENAME_NOREPLACE);
      process.files.namespace.rename([directory, name], [newDirectory, newName], options === 0);
      return 0;
    },
  }),
  syscall({
    number: 279,
    name: 'memfd_create',
    args: [path, flags],
    run({ process: { files } }, label, options) {
      checkFlags(options, MFD_CLOEXEC | MFD_ALLOW_SEALING);
      if (label.length > MAX_MEMFD_LABEL) throw errno('EINVAL');
      return files.descriptors.add(() => files.openMemoryFile(label), options & MFD_CLOEXEC && O_CLOEXEC);
    },
  }),
];
