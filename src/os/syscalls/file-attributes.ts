/** Extended attributes. Files in memory have the `user` namespace, and any other is as on a file system without them. */
import { errno } from '../errno.js';
import type { Attributes } from '../files/attributes.js';
import { AT_FDCWD, AT_SYMLINK_NOFOLLOW, NAME_MAX, R_OK, W_OK } from '../files/constants.js';
import type { Inode } from '../files/inode.js';
import { bytesOf } from '../files/names.js';
import type { Sink } from '../files/open-file.js';
import type { Payload } from '../payload.js';
import { checkFlags, flags, int, path, pointer, size } from './arguments.js';
import { bufferOut } from './file-arguments.js';
import { syscall, type Argument, type Call, type Syscall } from './syscall.js';

const [XATTR_CREATE, XATTR_REPLACE] = [1, 2];
const MAX_VALUE_BYTES = 65_536;
const USER = 'user.';

function attributesOf({ process }: Call, inode: Inode, name: string, access: number): Attributes {
  if (name === '' || name.length > NAME_MAX) throw errno('ERANGE');
  // `ls` and `cp` ask about every file, and take this for "none".
  if (!inode.attributes && access === R_OK) throw errno('EOPNOTSUPP');
  if (!inode.attributes)
    return process.lacks('Changing extended attributes outside /tmp and /dev/shm', 'EOPNOTSUPP');
  if (/^(trusted|security)\./.test(name)) throw errno(access === R_OK ? 'ENODATA' : 'EPERM');
  if (!name.startsWith(USER)) throw errno('EOPNOTSUPP');
  if (name === USER) throw errno('EINVAL');
  inode.checkAccess(access);
  return inode.attributes;
}

/** A buffer of no size asks how large one must be. */
function answer(buffer: Sink, { bytes, forFollower }: Payload): number {
  if (buffer.capacity > 0 && bytes.length > buffer.capacity) throw errno('ERANGE');
  if (buffer.capacity > 0) buffer.write(bytes, forFollower);
  return bytes.length;
}

/** The four calls that name their file in one way. Each form's numbers are one more than the last's. */
function family<Target>(
  form: number,
  prefix: string,
  target: Argument<Target>,
  find: (call: Call, target: Target) => Inode,
): Syscall[] {
  return [
    syscall({
      number: 5 + form,
      name: `${prefix}setxattr`,
      args: [target, path, pointer, size, flags],
      run(call, file, name, at, length, options) {
        checkFlags(options, XATTR_CREATE | XATTR_REPLACE);
        if (length > MAX_VALUE_BYTES) throw errno('E2BIG');
        const value = call.memory.readPayload(at, length);
        const attributes = attributesOf(call, find(call, file), name, W_OK);
        if (attributes.get(name) && options & XATTR_CREATE) throw errno('EEXIST');
        if (!attributes.get(name) && options & XATTR_REPLACE) throw errno('ENODATA');
        attributes.set(name, value);
        return 0;
      },
    }),
    syscall({
      number: 8 + form,
      name: `${prefix}getxattr`,
      args: [target, path, bufferOut, size],
      run(call, file, name, buffer) {
        const value = attributesOf(call, find(call, file), name, R_OK).get(name);
        if (!value) throw errno('ENODATA');
        return answer(buffer, value);
      },
    }),
    syscall({
      number: 11 + form,
      name: `${prefix}listxattr`,
      args: [target, bufferOut, size],
      run(call, file, buffer) {
        const names = find(call, file).attributes?.names ?? [];
        return answer(buffer, { bytes: bytesOf(names.map((name) => `${name}\0`).join('')) });
      },
    }),
    syscall({
      number: 14 + form,
      name: `${prefix}removexattr`,
      args: [target, path],
      run(call, file, name) {
        const attributes = attributesOf(call, find(call, file), name, W_OK);
        if (!attributes.get(name)) throw errno('ENODATA');
        attributes.set(name, undefined);
        return 0;
      },
    }),
  ];
}

const byPath =
  (options: number) =>
  ({ process }: Call, name: string): Inode =>
    process.files.namespace.node([AT_FDCWD, name], options).inode;

export const ATTRIBUTE_SYSCALLS = [
  ...family(0, '', path, byPath(0)),
  ...family(1, 'l', path, byPath(AT_SYMLINK_NOFOLLOW)),
  ...family(2, 'f', int, ({ process }, fd) => process.files.descriptors.get(fd).inode),
];
