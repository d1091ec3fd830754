/** System calls that duplicate, configure and close descriptors. */
import { array, int16, int32, int64, struct, uint16, uint32, uint8 } from '../codec.js';
import { errno } from '../errno.js';
import type { Channel } from '../files/channel.js';
import {
  BLOCK_BYTES,
  O_APPEND,
  O_CLOEXEC,
  O_CREAT,
  O_EXCL,
  O_NONBLOCK,
  O_TRUNC,
  R_OK,
  SEEK_END,
  SEEK_SET,
  W_OK,
} from '../files/constants.js';
import { PipeEnd } from '../files/events/pipe.js';
import type { OpenFile } from '../files/open-file.js';
import { Socket } from '../files/sockets/socket.js';
import { terminalSize } from '../files/streams/terminal.js';
import type { Blocking } from '../wait.js';
import {
  checkFlags,
  flags,
  input,
  int,
  output,
  pointer,
  uint,
  variable,
  type Variable,
} from './arguments.js';
import { syscall, type Call } from './syscall.js';

// prettier-ignore
const FCNTL = {
  DUPFD: 0, GETFD: 1, SETFD: 2, GETFL: 3, SETFL: 4, GETLK: 5, SETLK: 6, SETLKW: 7, DUPFD_CLOEXEC: 1030,
  SETPIPE_SZ: 1031, GETPIPE_SZ: 1032,
} as const;
// prettier-ignore
const IOCTL = {
  TCGETS: 0x5401, TIOCGWINSZ: 0x5413, FIONREAD: 0x541b, FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451,
} as const;
// prettier-ignore
const MISSING_FCNTL: Partial<Record<number, string>> = {
  8: 'SETOWN', 9: 'GETOWN', 10: 'SETSIG', 11: 'GETSIG', 15: 'SETOWN_EX', 16: 'GETOWN_EX', 36: 'OFD_GETLK',
  37: 'OFD_SETLK', 38: 'OFD_SETLKW', 1024: 'SETLEASE', 1025: 'GETLEASE', 1026: 'NOTIFY', 1033: 'ADD_SEALS',
  1034: 'GET_SEALS', 1035: 'GET_RW_HINT', 1036: 'SET_RW_HINT',
};
/** Requests that a terminal or a socket would know. Any other is ENOTTY on Linux too. */
// prettier-ignore
const MISSING_IOCTL: Partial<Record<number, string>> = {
  0x5402: 'TCSETS', 0x5403: 'TCSETSW', 0x5404: 'TCSETSF', 0x5409: 'TCSBRK', 0x540a: 'TCXONC', 0x540b: 'TCFLSH',
  0x540e: 'TIOCSCTTY', 0x540f: 'TIOCGPGRP', 0x5410: 'TIOCSPGRP', 0x5411: 'TIOCOUTQ', 0x5414: 'TIOCSWINSZ',
  0x5452: 'FIOASYNC', 0x8905: 'SIOCATMARK', 0x8910: 'SIOCGIFNAME', 0x8912: 'SIOCGIFCONF', 0x8913: 'SIOCGIFFLAGS',
  0x8915: 'SIOCGIFADDR', 0x8921: 'SIOCGIFMTU', 0x8927: 'SIOCGIFHWADDR', 0x8933: 'SIOCGIFINDEX',
};
const O_ASYNC = 0o20000;
/** As Linux's `pipe-max-size`. It is lower, since every descriptor could be a full pipe. */
const MAX_PIPE_BYTES = 2 ** 18;
const INT_MAX = 2 ** 31 - 1;
const FD_CLOEXEC = 1;
const CLOSE_RANGE_UNSHARE = 2;
const CLOSE_RANGE_CLOEXEC = 4;
const [LOCK_SH, LOCK_EX, LOCK_NB, LOCK_UN] = [1, 2, 4, 8];
const [F_RDLCK, F_WRLCK, F_UNLCK] = [0, 1, 2];

const flock = struct(24, { type: [0, int16], whence: [2, int16], start: [8, int64], length: [16, int64] });
const winsize = struct(8, { rows: [0, uint16], columns: [2, uint16] });
const termios = struct(36, { modes: [0, array(uint32, 4)], characters: [17, array(uint8, 17)] });

/** A terminal as Linux sets it up: line by line, with echo and the usual control characters. */
const COOKED = {
  modes: [0x500, 0x5, 0xbf, 0x8a3b],
  characters: [3, 28, 127, 21, 4, 0, 1, 0, 17, 19, 26, 0, 18, 15, 23, 22, 0],
};

function setFlags(file: OpenFile, mask: number, value: number): number {
  file.flags = (file.flags & ~mask) | (value & mask);
  return 0;
}

/** Record locks belong to a process, and there is only one: none ever conflicts. */
function recordLock({ process, memory }: Call, fd: number, command: number, address: number): number {
  const { type, whence, start, length } = memory.load(flock, address);
  if (whence === SEEK_SET && Math.min(start, start + length) < 0) throw errno('EINVAL');
  if (type < F_RDLCK || type > F_UNLCK || whence < 0 || whence > SEEK_END) throw errno('EINVAL');
  const access = command === FCNTL.GETLK || type === F_UNLCK ? 0 : type === F_WRLCK ? W_OK : R_OK;
  process.files.descriptors.get(fd, access);
  if (command === FCNTL.GETLK) memory.store(int16, address, F_UNLCK);
  return 0;
}

function resizePipe({ process }: Call, channel: Channel, wantedBytes: number): void {
  if (wantedBytes > MAX_PIPE_BYTES) process.lacks('A pipe of more than 256 KiB', 'EPERM');
  const capacityBytes = 2 ** Math.ceil(Math.log2(Math.max(wantedBytes, BLOCK_BYTES)));
  if (capacityBytes < channel.length) throw errno('EBUSY');
  channel.resize(capacityBytes);
}

function fcntl(call: Call, fd: number, command: number, argument: Variable): number {
  const { descriptors } = call.process.files;
  const descriptor = descriptors.entry(fd);
  switch (command) {
    case FCNTL.DUPFD:
    case FCNTL.DUPFD_CLOEXEC: {
      const lowest = argument.as(uint);
      if (lowest >= descriptors.limit) throw errno('EINVAL');
      return descriptors.add(() => descriptor.file.retain(), command === FCNTL.DUPFD ? 0 : O_CLOEXEC, lowest);
    }
    case FCNTL.GETFD:
      return Number(descriptor.closeOnExec);
    case FCNTL.SETFD:
      descriptor.closeOnExec = (argument.as(flags) & FD_CLOEXEC) !== 0;
      return 0;
    case FCNTL.GETFL:
      return descriptor.file.flags & ~(O_CREAT | O_EXCL | O_TRUNC | O_CLOEXEC) & INT_MAX;
    case FCNTL.SETFL:
      if (argument.as(flags) & O_ASYNC) call.process.warn('O_ASYNC is not supported: no SIGIO will be sent.');
      return setFlags(descriptors.get(fd), O_APPEND | O_NONBLOCK, argument.as(flags));
    case FCNTL.GETLK:
    case FCNTL.SETLK:
    case FCNTL.SETLKW:
      return recordLock(call, fd, command, argument.as(pointer));
    case FCNTL.GETPIPE_SZ:
    case FCNTL.SETPIPE_SZ:
      if (!(descriptor.file instanceof PipeEnd)) throw errno('EBADF');
      if (command === FCNTL.SETPIPE_SZ) resizePipe(call, descriptor.file.channel, argument.as(uint));
      return descriptor.file.channel.capacityBytes;
    default:
      if (MISSING_FCNTL[command]) call.process.lacks(`fcntl(F_${MISSING_FCNTL[command]})`, 'EINVAL');
      throw errno('EINVAL');
  }
}

function* ioctl({ process }: Call, fd: number, request: number, argument: Variable): Blocking<number> {
  const { descriptors, streams } = process.files;
  const file = descriptors.get(fd);
  if (request === IOCTL.FIONBIO) return setFlags(file, O_NONBLOCK, argument.as(input(int32)) && O_NONBLOCK);
  if (request === IOCTL.FIOCLEX || request === IOCTL.FIONCLEX) {
    descriptors.entry(fd).closeOnExec = request === IOCTL.FIOCLEX;
  } else if (request === IOCTL.FIONREAD) {
    const result = argument.as(output(int32));
    yield* file.settle?.(Infinity) ?? [];
    result.write(Math.min(file.unreadBytes(), INT_MAX));
  } else if (request === IOCTL.TCGETS && streams.isTerminal(file)) {
    argument.as(output(termios)).write(COOKED);
  } else if (request === IOCTL.TIOCGWINSZ && streams.isTerminal(file)) {
    argument.as(output(winsize)).write(terminalSize());
  } else {
    const missing = (streams.isTerminal(file) || file instanceof Socket) && MISSING_IOCTL[request];
    if (missing) process.lacks(`ioctl(${missing})`, 'ENOTTY');
    throw errno('ENOTTY');
  }
  return 0;
}

export const DESCRIPTOR_SYSCALLS = [
  syscall({
    number: 23,
    name: 'dup',
    args: [int],
    run({ process }, fd) {
      const { file } = process.files.descriptors.entry(fd);
      return process.files.descriptors.add(() => file.retain());
    },
  }),
  syscall({
    number: 24,
    name: 'dup3',
    args: [int, int, flags],
    run({ process }, fd, copy, options) {
      const { descriptors } = process.files;
      checkFlags(options, O_CLOEXEC);
      if (fd === copy) throw errno('EINVAL');
      if (copy < 0 || copy >= descriptors.limit) throw errno('EBADF');
      descriptors.place(copy, descriptors.entry(fd).file.retain(), options);
      return copy;
    },
  }),
  syscall({ number: 25, name: 'fcntl', args: [int, int, variable], run: fcntl }),
  syscall({ number: 29, name: 'ioctl', args: [int, flags, variable], run: ioctl }),
  syscall({
    number: 32,
    name: 'flock',
    args: [int, flags],
    *run({ process }, fd, operation) {
      const { descriptors, locks } = process.files;
      const file = descriptors.get(fd);
      const kind = operation & ~LOCK_NB;
      if (kind === LOCK_UN) locks.unlock(file);
      else if (kind === LOCK_SH || kind === LOCK_EX)
        yield* locks.lock(file, kind === LOCK_EX, kind === operation);
      else throw errno('EINVAL');
      return 0;
    },
  }),
  syscall({
    number: 57,
    name: 'close',
    args: [int],
    run({ process }, fd) {
      process.files.descriptors.close(fd);
      return 0;
    },
  }),
  syscall({
    number: 436,
    name: 'close_range',
    args: [uint, uint, flags],
    run({ process }, first, last, options) {
      const { descriptors } = process.files;
      checkFlags(options, CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC);
      if (first > last) throw errno('EINVAL');
      for (const fd of descriptors.numbers.filter((fd) => fd >= first && fd <= last)) {
        if (options & CLOSE_RANGE_CLOEXEC) descriptors.entry(fd).closeOnExec = true;
        else descriptors.close(fd);
      }
      return 0;
    },
  }),
];
