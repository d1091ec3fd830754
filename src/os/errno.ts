/** Linux error numbers. A system call fails by throwing `errno('ENOENT')`. */

// prettier-ignore
const NUMBERS = {
  EPERM: 1, ENOENT: 2, ESRCH: 3, EINTR: 4, EIO: 5, ENXIO: 6, E2BIG: 7, EBADF: 9, ECHILD: 10, EAGAIN: 11,
  ENOMEM: 12, EACCES: 13, EFAULT: 14, EBUSY: 16, EEXIST: 17, EXDEV: 18, ENODEV: 19, ENOTDIR: 20,
  EISDIR: 21, EINVAL: 22, ENFILE: 23, EMFILE: 24, ENOTTY: 25, ETXTBSY: 26, EFBIG: 27, ENOSPC: 28,
  ESPIPE: 29, EROFS: 30, EMLINK: 31, EPIPE: 32, EDOM: 33, ERANGE: 34, EDEADLK: 35, ENAMETOOLONG: 36, ENOSYS: 38,
  ENOTEMPTY: 39, ELOOP: 40, ENOMSG: 42, EIDRM: 43, ENODATA: 61, EOVERFLOW: 75, ENOTSOCK: 88, EDESTADDRREQ: 89, EMSGSIZE: 90,
  ENOPROTOOPT: 92, EPROTONOSUPPORT: 93, EOPNOTSUPP: 95, EAFNOSUPPORT: 97, EADDRINUSE: 98,
  EADDRNOTAVAIL: 99, ENETUNREACH: 101, ECONNABORTED: 103, ECONNRESET: 104, EISCONN: 106, ENOTCONN: 107, ETIMEDOUT: 110,
  ECONNREFUSED: 111, EINPROGRESS: 115, EDQUOT: 122,
  /** Never seen by the guest: the call is restarted under SA_RESTART, and otherwise gives EINTR. */
  ERESTARTSYS: 512,
  /** Never seen by the guest: the call is always restarted. */
  ERESTARTNOINTR: 513,
} as const;

export type ErrnoName = keyof typeof NUMBERS;

export class Errno extends Error {
  readonly number: number;

  constructor(override readonly name: ErrnoName) {
    super(name);
    this.number = NUMBERS[name];
  }
}

// Failing calls are routine, and capturing a stack for each would cost more than the call.
const instances: Partial<Record<ErrnoName, Errno>> = {};

export function errno(name: ErrnoName): Errno {
  return (instances[name] ??= new Errno(name));
}

export function isErrnoName(name: string): name is ErrnoName {
  return Object.hasOwn(NUMBERS, name);
}
