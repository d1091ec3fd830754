/** System calls that describe the process and the simulated system. They reveal nothing of the host. */
import { isPowerOfTwo } from '../../common/bits.js';
import { SECOND } from '../clock.js';
import { int64, struct, uint16, uint32 } from '../codec.js';
import { errno } from '../errno.js';
import { KERNEL_RELEASE } from '../identity.js';
import { bytesOut, checkFlags, flags, int, output, pointer, size } from './arguments.js';
import { syscall } from './syscall.js';

const UNAME = ['Linux', 'drem', KERNEL_RELEASE, '#1 SMP', 'riscv64', '(none)'];
const UNAME_FIELD_BYTES = 65;
/** GRND_NONBLOCK, GRND_RANDOM and GRND_INSECURE, none of which makes a difference. */
const RANDOM_FLAGS = 7;
const RANDOM_SOURCES = 6;
/** Sets of `membarrier` commands. The others only register the process. */
const MEMBARRIER = { query: 0, all: 0x1f, barriers: 0x0b };

const sysinfo = struct(112, {
  uptime: [0, int64],
  totalBytes: [32, int64],
  freeBytes: [40, int64],
  processes: [80, uint16],
  unitBytes: [104, uint32],
});

export const SYSTEM_SYSCALLS = [
  syscall({
    number: 283,
    name: 'membarrier',
    args: [int, flags],
    run({ process: { hardware, replicas } }, command, options) {
      checkFlags(options, 0);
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
    number: 92,
    name: 'personality',
    args: [int],
    run: ({ process }, persona) =>
      persona === 0 || persona === -1 ? 0 : process.lacks('Changing personality', 'EINVAL'),
  }),
  syscall({
    number: 278,
    name: 'getrandom',
    args: [bytesOut(1), size, flags],
    run({ process, memory }, buffer, _, options) {
      checkFlags(options, RANDOM_FLAGS);
      if ((options & RANDOM_SOURCES) === RANDOM_SOURCES) throw errno('EINVAL');
      memory.checkWritable(buffer.address, buffer.capacity);
      buffer.write(process.random.bytes(buffer.capacity));
      return buffer.capacity;
    },
  }),
];
