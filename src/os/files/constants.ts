/** The numbers of Linux's file interface on RISC-V, under their own names. */

export const O_RDONLY = 0;
export const O_WRONLY = 1;
export const O_RDWR = 2;
const O_ACCMODE = 3;
export const O_CREAT = 0o100;
export const O_EXCL = 0o200;
export const O_TRUNC = 0o1000;
export const O_APPEND = 0o2000;
export const O_NONBLOCK = 0o4000;
export const O_DIRECTORY = 0o200000;
export const O_NOFOLLOW = 0o400000;
export const O_CLOEXEC = 0o2000000;
export const O_PATH = 0o10000000;
/** The C library's constant also includes O_DIRECTORY. */
export const O_TMPFILE = 0o20000000;

export const AT_FDCWD = -100;
export const AT_SYMLINK_NOFOLLOW = 0x100;
export const AT_REMOVEDIR = 0x200;
export const AT_SYMLINK_FOLLOW = 0x400;
export const AT_EMPTY_PATH = 0x1000;

export const S_IFMT = 0o170000;
export const S_IFIFO = 0o010000;
export const S_IFCHR = 0o020000;
export const S_IFDIR = 0o040000;
export const S_IFREG = 0o100000;
export const S_IFLNK = 0o120000;
export const S_IFSOCK = 0o140000;

/** A guest can never set the set-user-ID and set-group-ID bits. */
export const SETTABLE_PERMISSIONS = 0o1777;

export const X_OK = 1;
export const W_OK = 2;
export const R_OK = 4;

export const SEEK_SET = 0;
export const SEEK_CUR = 1;
export const SEEK_END = 2;
export const SEEK_DATA = 3;
export const SEEK_HOLE = 4;

/** epoll uses the same bits. */
export const POLLIN = 0x1;
export const POLLPRI = 0x2;
export const POLLOUT = 0x4;
export const POLLERR = 0x8;
export const POLLHUP = 0x10;
export const POLLNVAL = 0x20;
export const POLLRDHUP = 0x2000;
/** Linux reports POLLRDNORM along with POLLIN, and POLLWRNORM along with POLLOUT. */
export const READABLE = POLLIN | 0x40;
export const WRITABLE = POLLOUT | 0x100;

export const NAME_MAX = 255;
export const PATH_MAX = 4096;
export const BLOCK_BYTES = 4096;

/** The access that open flags ask for, as R_OK and W_OK bits. */
export function accessOf(flags: number): number {
  return flags & O_PATH ? 0 : [R_OK, W_OK, R_OK | W_OK, 0][flags & O_ACCMODE];
}
