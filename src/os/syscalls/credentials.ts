/** System calls about who the process is. It leads its own session, as an ordinary user with no capabilities. */
import { array, int32, uint32 } from '../codec.js';
import { errno } from '../errno.js';
import { USER_ID } from '../identity.js';
import { int, output, pointer } from './arguments.js';
import { constant, syscall, type Call, type Syscall } from './syscall.js';
import { threadById } from './threads.js';

const UNCHANGED = -1;
const LATEST_CAPABILITIES = 0x20080522;
/** How many words the sets take, in each version of the interface. */
const CAPABILITY_WORDS: Partial<Record<number, number>> = {
  0x19980330: 3,
  0x20071026: 6,
  [LATEST_CAPABILITIES]: 6,
};

/** These need a capability. */
// prettier-ignore
const PRIVILEGED = {
  umount2: 39, mount: 40, pivot_root: 41, chroot: 51, vhangup: 58, acct: 89, init_module: 105, delete_module: 106,
  clock_settime: 112, syslog: 116, reboot: 142, setgroups: 159, sethostname: 161, setdomainname: 162,
  settimeofday: 170, swapon: 224, swapoff: 225, finit_module: 273,
};

const ownId = (number: number, name: string): Syscall =>
  syscall({ number, name, args: [int], run: (call, id) => (threadById(call, id), call.process.id) });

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

const setIds = (number: number, name: string, count: number): Syscall =>
  syscall({
    number,
    name,
    args: new Array<typeof int>(count).fill(int),
    run(_, ...ids) {
      if (count === 1 && ids[0] === UNCHANGED) throw errno('EINVAL');
      if (ids.some((id) => id !== USER_ID && id !== UNCHANGED)) throw errno('EPERM');
      return 0;
    },
  });

/** An unknown version is answered with the latest. */
function capabilityWords({ memory }: Call, header: number): number | undefined {
  const words = CAPABILITY_WORDS[memory.load(uint32, header)];
  if (!words) memory.store(uint32, header, LATEST_CAPABILITIES);
  return words;
}

export const CREDENTIAL_SYSCALLS = [
  syscall({ number: 172, name: 'getpid', args: [], run: ({ process }) => process.id }),
  ownId(155, 'getpgid'),
  ownId(156, 'getsid'),
  constant(173, 'getppid', 1),
  constant(174, 'getuid', USER_ID),
  constant(175, 'geteuid', USER_ID),
  constant(176, 'getgid', USER_ID),
  constant(177, 'getegid', USER_ID),
  // These return the old id, whether or not they changed it.
  constant(151, 'setfsuid', USER_ID),
  constant(152, 'setfsgid', USER_ID),
  allIds(148, 'getresuid'),
  allIds(150, 'getresgid'),
  setIds(146, 'setuid', 1),
  setIds(144, 'setgid', 1),
  setIds(145, 'setreuid', 2),
  setIds(143, 'setregid', 2),
  setIds(147, 'setresuid', 3),
  setIds(149, 'setresgid', 3),
  syscall({
    number: 158,
    name: 'getgroups',
    args: [int],
    run(_, capacity) {
      if (capacity < 0) throw errno('EINVAL');
      return 0;
    },
  }),
  syscall({
    number: 154,
    name: 'setpgid',
    args: [int, int],
    run({ process }, id, group) {
      throw errno(group < 0 ? 'EINVAL' : id === 0 || id === process.id ? 'EPERM' : 'ESRCH');
    },
  }),
  ...Object.entries({ ...PRIVILEGED, setsid: 157 }).map(([name, number]) =>
    syscall({
      number,
      name,
      args: [],
      run({ process }) {
        process.warn(
          `System call ${name} fails with EPERM: the program is an ordinary user's, and leads its session.`,
        );
        throw errno('EPERM');
      },
    }),
  ),
  syscall({
    number: 90,
    name: 'capget',
    args: [pointer, pointer],
    run(call, header, sets) {
      const words = capabilityWords(call, header);
      if (sets === 0) return 0;
      const id = call.memory.load(int32, header + uint32.sizeBytes);
      if (!words || id < 0) throw errno('EINVAL');
      threadById(call, id);
      call.memory.write(sets, new Uint8Array(words * uint32.sizeBytes));
      return 0;
    },
  }),
  syscall({
    number: 91,
    name: 'capset',
    args: [pointer, pointer],
    run(call, header, sets) {
      const words = capabilityWords(call, header);
      if (!words) throw errno('EINVAL');
      const id = call.memory.load(int32, header + uint32.sizeBytes);
      if ((id !== 0 && id !== call.thread.id) || call.memory.load(array(uint32, words), sets).some(Boolean))
        throw errno('EPERM');
      return 0;
    },
  }),
];
