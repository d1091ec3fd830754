/** System calls that describe the process and the simulated system. They reveal nothing of the host. */
import { SECOND } from '../clock.js';
import { bigUint64, int32, int64, struct, uint16, uint32, type ValueOf } from '../codec.js';
import { errno } from '../errno.js';
import { STACK_BYTES } from '../loader/layout.js';
import { USER_ID } from '../loader/loader.js';
import type { Process } from '../process.js';
import { bytesOut, flags, input, int, optional, output, pointer, size, variable } from './arguments.js';
import { constant, syscall, type Syscall } from './syscall.js';

const UNAME = ['Linux', 'drem', '6.1.0', '#1 SMP', 'riscv64', '(none)'];
const UNAME_FIELD_BYTES = 65;
const UNLIMITED = 2n ** 64n - 1n;
const RESOURCES = { stack: 3, core: 4, processes: 6, openFiles: 7, count: 16 };
const PRCTL = { setName: 15, getName: 16 };
const NAME_BYTES = 16;
/** `getpriority` returns 20 minus the nice value. */
const DEFAULT_PRIORITY = 20;
/** Every `membarrier` command. Under sequential consistency none has anything to do. */
const MEMBARRIER_COMMANDS = 0x1f;

const rlimit = struct(16, { soft: [0, bigUint64], hard: [8, bigUint64] });
const sysinfo = struct(112, {
  uptime: [0, int64],
  totalBytes: [32, int64],
  freeBytes: [40, int64],
  processes: [80, uint16],
  unitBytes: [104, uint32],
});

type Limit = ValueOf<typeof rlimit>;

/** Limits come from the configuration. The guest may ask for any up to them, and they stay as they are. */
function resourceLimit({ limits }: Process, resource: number, wanted?: Limit): Limit {
  if (resource < 0 || resource >= RESOURCES.count || (wanted && wanted.soft > wanted.hard))
    throw errno('EINVAL');
  const fixed = (value: number): Limit => ({ soft: BigInt(value), hard: BigInt(value) });
  const limit = {
    [RESOURCES.stack]: { soft: BigInt(STACK_BYTES), hard: UNLIMITED },
    [RESOURCES.core]: { soft: 0n, hard: UNLIMITED },
    [RESOURCES.processes]: fixed(limits.threads),
    [RESOURCES.openFiles]: fixed(limits.openFiles),
  }[resource] ?? { soft: UNLIMITED, hard: UNLIMITED };
  if (wanted && wanted.hard > limit.hard) throw errno('EPERM');
  return limit;
}

const ownId = (number: number, name: string): Syscall =>
  syscall({ number, name, args: [], run: ({ process }) => process.id });

const allIds = (number: number, name: string): Syscall =>
  syscall({
    number,
    name,
    args: [output(int32), output(int32), output(int32)],
    run: (_, ...ids) => (ids.forEach((id) => id.write(USER_ID)), 0),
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
    run: (_, command) => (command === 0 ? MEMBARRIER_COMMANDS : 0),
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
      const limit = resourceLimit(process, resource, wanted);
      previous?.write(limit);
      return 0;
    },
  }),
  syscall({
    number: 163,
    name: 'getrlimit',
    args: [int, output(rlimit)],
    run: ({ process }, resource, limit) => (limit.write(resourceLimit(process, resource)), 0),
  }),
  syscall({
    number: 164,
    name: 'setrlimit',
    args: [int, input(rlimit)],
    run: ({ process }, resource, wanted) => (resourceLimit(process, resource, wanted), 0),
  }),
  syscall({
    number: 167,
    name: 'prctl',
    args: [int, variable],
    run({ thread, memory }, option, argument) {
      if (option === PRCTL.getName) {
        memory.write(argument.as(pointer), Buffer.from(thread.name.padEnd(NAME_BYTES, '\0'), 'latin1'));
      } else if (option === PRCTL.setName) {
        thread.name = Buffer.from(memory.readUpToNull(argument.as(pointer), NAME_BYTES - 1)).toString(
          'latin1',
        );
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
    run({ process, memory }, buffer) {
      memory.checkWritable(buffer.address, buffer.capacity);
      buffer.write(process.random.bytes(buffer.capacity));
      return buffer.capacity;
    },
  }),
];
