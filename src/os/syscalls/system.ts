/** System calls that describe the process and the simulated system. They reveal nothing of the host. */
import { isPowerOfTwo } from '../../common/bits.js';
import { SECOND } from '../clock.js';
import { int32, int64, struct, uint16, uint32 } from '../codec.js';
import { errno } from '../errno.js';
import { MAX_THREAD_NAME_BYTES, USER_ID } from '../identity.js';
import type { Process } from '../process.js';
import { RESOURCES, rlimit, type Limit } from '../resource-limits.js';
import {
  bytesOut,
  checkFlags,
  flags,
  input,
  int,
  optional,
  output,
  pointer,
  size,
  variable,
} from './arguments.js';
import { constant, syscall, type Syscall } from './syscall.js';

const UNAME = ['Linux', 'drem', '6.1.0', '#1 SMP', 'riscv64', '(none)'];
const UNAME_FIELD_BYTES = 65;
/** GRND_NONBLOCK, GRND_RANDOM and GRND_INSECURE, none of which makes a difference. */
const RANDOM_FLAGS = 7;
const PRCTL = { setName: 15, getName: 16 };
/** `getpriority` returns 20 minus the nice value. */
const DEFAULT_PRIORITY = 20;
/** Sets of `membarrier` commands. The others only register the process. */
const MEMBARRIER = { query: 0, all: 0x1f, barriers: 0x0b };

const sysinfo = struct(112, {
  uptime: [0, int64],
  totalBytes: [32, int64],
  freeBytes: [40, int64],
  processes: [80, uint16],
  unitBytes: [104, uint32],
});

function setLimit({ resources, files }: Process, resource: number, wanted: Limit): void {
  resources.set(resource, wanted);
  files.descriptors.limit = resources.soft(RESOURCES.openFiles);
}

const ownId = (number: number, name: string): Syscall =>
  syscall({ number, name, args: [], run: ({ process }) => process.id });

const allIds = (number: number, name: string): Syscall =>
  syscall({
    number,
    name,
    args: [output(int32), output(int32), output(int32)],
    run(_, ...ids) {
      for (const id of ids) id.write(USER_ID);
      return 0;
    },
  });

const setId = (number: number, name: string): Syscall =>
  syscall({
    number,
    name,
    args: [int],
    run(_, id) {
      if (id !== USER_ID) throw errno('EPERM');
      return 0;
    },
  });

export const SYSTEM_SYSCALLS = [
  ownId(172, 'getpid'),
  ownId(155, 'getpgid'),
  ownId(156, 'getsid'),
  constant(173, 'getppid', 1),
  constant(174, 'getuid', USER_ID),
  constant(175, 'geteuid', USER_ID),
  constant(176, 'getgid', USER_ID),
  constant(177, 'getegid', USER_ID),
  allIds(148, 'getresuid'),
  allIds(150, 'getresgid'),
  setId(146, 'setuid'),
  setId(144, 'setgid'),
  constant(158, 'getgroups'),
  constant(141, 'getpriority', DEFAULT_PRIORITY),
  constant(140, 'setpriority'),
  syscall({
    number: 283,
    name: 'membarrier',
    args: [int],
    run({ process: { hardware, replicas } }, command) {
      if (command !== MEMBARRIER.query && !(command & MEMBARRIER.all && isPowerOfTwo(command)))
        throw errno('EINVAL');
      // It acts as a fence on every core, which is what a rendezvous does to their store buffers.
      if (command & MEMBARRIER.barriers) hardware.rendezvous(hardware.cpus[replicas.pair]);
      return command === MEMBARRIER.query ? MEMBARRIER.all : 0;
    },
  }),
  syscall({
    number: 160,
    name: 'uname',
    args: [pointer],
    run({ memory }, names) {
      memory.write(names, Buffer.from(UNAME.map((field) => field.padEnd(UNAME_FIELD_BYTES, '\0')).join('')));
      return 0;
    },
  }),
  syscall({
    number: 179,
    name: 'sysinfo',
    args: [output(sysinfo)],
    run({ process }, info) {
      const { sizeBytes, freeBytes } = process.mappings.leader.frames;
      const uptime = Number(process.clock.monotonic / SECOND);
      info.write({ uptime, totalBytes: sizeBytes, freeBytes, processes: process.threads.size, unitBytes: 1 });
      return 0;
    },
  }),
  syscall({
    number: 261,
    name: 'prlimit64',
    args: [int, int, optional(input(rlimit)), optional(output(rlimit))],
    run({ process }, id, resource, wanted, previous) {
      if (id !== 0 && id !== process.id) throw errno('ESRCH');
      const limit = process.resources.get(resource);
      if (wanted) setLimit(process, resource, wanted);
      previous?.write(limit);
      return 0;
    },
  }),
  syscall({
    number: 163,
    name: 'getrlimit',
    args: [int, output(rlimit)],
    run({ process }, resource, limit) {
      limit.write(process.resources.get(resource));
      return 0;
    },
  }),
  syscall({
    number: 164,
    name: 'setrlimit',
    args: [int, input(rlimit)],
    run({ process }, resource, wanted) {
      setLimit(process, resource, wanted);
      return 0;
    },
  }),
  syscall({
    number: 167,
    name: 'prctl',
    args: [int, variable],
    run({ thread, memory }, option, argument) {
      if (option === PRCTL.getName) {
        memory.write(argument.as(pointer), Buffer.concat([thread.nameBytes], MAX_THREAD_NAME_BYTES + 1));
      } else if (option === PRCTL.setName) {
        thread.nameBytes = memory.readUpToNull(argument.as(pointer), MAX_THREAD_NAME_BYTES);
      } else {
        throw errno('EINVAL');
      }
      return 0;
    },
  }),
  syscall({
    number: 278,
    name: 'getrandom',
    args: [bytesOut(1), size, flags],
    run({ process, memory }, buffer, _, options) {
      checkFlags(options, RANDOM_FLAGS);
      memory.checkWritable(buffer.address, buffer.capacity);
      buffer.write(process.random.bytes(buffer.capacity));
      return buffer.capacity;
    },
  }),
];
