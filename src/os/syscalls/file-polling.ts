/** `ppoll`, `pselect6` and epoll. */
import { hex } from '../../common/text.js';
import {
  address,
  array,
  bigUint64,
  converted,
  int16,
  int32,
  int64,
  opaque,
  readOnly,
  struct,
  uint32,
  type Codec,
} from '../codec.js';
import { errno } from '../errno.js';
import { O_CLOEXEC, POLLERR, POLLHUP, POLLIN, POLLNVAL, POLLOUT, POLLPRI } from '../files/constants.js';
import { Epoll } from '../files/events/epoll.js';
import { whenReady, type Interest } from '../files/events/readiness.js';
import { RegularFile } from '../files/regular-file.js';
import { DeviceFile } from '../files/tree/devices.js';
import { PlaceFile } from '../files/tree/place-file.js';
import { SIGSET_BYTES } from '../signals/numbers.js';
import type { Blocking } from '../wait.js';
import {
  checkFlags,
  flags,
  input,
  int,
  optional,
  pointer,
  size,
  uint,
  variable,
  type Variable,
} from './arguments.js';
import { syscall, type Argument, type Call } from './syscall.js';
import { timespec } from './time-structs.js';

const REVENTS_OFFSET = 6;
const MILLISECOND = 1_000_000n;
const [EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD] = [1, 2, 3];
/** For each of select's three sets: what it asks for, and what else counts as ready. */
const SELECT_EVENTS = [POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI];

/** A negative descriptor marks an unused slot, whose `events` may be anything. */
const pollfd: Codec<{ fd: number; events: number }> = {
  sizeBytes: 8,
  decode(copies, offset, replicas) {
    const fd = int32.decode(copies, offset, replicas);
    return { fd, events: fd < 0 ? 0 : int16.decode(copies, offset + 4, replicas) };
  },
  encode: readOnly,
};

const epollEvent = struct(16, { events: [0, uint32], data: [8, opaque] });

/** An `fd_set`, as its members below `count`. Higher bits are not compared. */
function fdSet(count: number): Codec<number[]> {
  const words = Math.ceil(count / 64);
  return converted(
    array(opaque, words),
    (stored, replicas) => {
      const bits = stored.map((word, i) => {
        const used = word.map((value) => BigInt.asUintN(Math.min(64, count - 64 * i), value));
        return replicas.value(used, 'syscall-data', 'a descriptor set');
      });
      return [...Array(count).keys()].filter((fd) => (bits[fd >> 6] >> BigInt(fd & 63)) & 1n);
    },
    (members, replicas) => {
      const bits = new Array<bigint>(words).fill(0n);
      for (const fd of members) bits[fd >> 6] |= 1n << BigInt(fd & 63);
      return bits.map((word) => replicas.alike(word));
    },
  );
}

function loadMask({ memory }: Call, at: number, sizeBytes: () => number): bigint | undefined {
  if (at === 0) return undefined;
  if (sizeBytes() !== SIGSET_BYTES) throw errno('EINVAL');
  return memory.load(bigUint64, at);
}

/** A signal mask, or null. The next argument holds its size. */
const signalMask: Argument<bigint | undefined> = {
  decode: (call, index) => loadMask(call, pointer.decode(call, index), () => size.decode(call, index + 1)),
  show: (mask) => (mask === undefined ? 'NULL' : hex(mask)),
};

interface Waiting {
  readonly interests: readonly Interest[];
  readonly count: () => number;
  /** Nanoseconds. */
  readonly timeout: bigint | undefined;
  readonly mask: bigint | undefined;
}

function* wait(
  { process, thread }: Call,
  name: string,
  { interests, count, timeout, mask }: Waiting,
): Blocking<number> {
  if (mask !== undefined) thread.signals.borrowMask(mask);
  const until = timeout === 0n ? 'now' : timeout && process.clock.monotonic + timeout;
  const ready = yield* whenReady(interests, count, `a descriptor to become ready in ${name}`, until);
  // Only a call that a signal interrupts lets it in under the borrowed mask.
  if (ready === 0 && mask !== undefined && process.signals.interrupts(thread)) throw errno('EINTR');
  thread.signals.returnMask();
  return ready;
}

/** Waits with a `timespec` that Linux updates to the time left, which `select` passes on to its caller. */
function* waitUpdating(
  call: Call,
  name: string,
  timeoutAt: number,
  waiting: Omit<Waiting, 'timeout'>,
): Blocking<number> {
  const { memory, process } = call;
  const timeout = timeoutAt ? memory.load(timespec, timeoutAt) : undefined;
  const started = process.clock.monotonic;
  const update = (): void => {
    if (!timeout) return;
    const left = timeout - (process.clock.monotonic - started);
    memory.store(timespec, timeoutAt, left > 0n ? left : 0n);
  };
  try {
    const ready = yield* wait(call, name, { ...waiting, timeout });
    update();
    return ready;
  } catch (error) {
    if (error === errno('EINTR')) update();
    throw error;
  }
}

function* ppoll(
  call: Call,
  list: number,
  length: number,
  timeoutAt: number,
  mask: bigint | undefined,
): Blocking<number> {
  const { descriptors } = call.process.files;
  if (length > descriptors.limit) throw errno('EINVAL');
  const entries = length === 0 ? [] : call.memory.load(array(pollfd, length), list);
  const interests = entries.flatMap(({ fd, events }) => {
    const file = descriptors.find(fd);
    return file ? [{ file, events }] : [];
  });
  let results: number[] = [];
  const count = (): number => {
    results = entries.map(({ fd, events }) => {
      const file = descriptors.find(fd);
      return fd < 0 ? 0 : file ? file.poll() & (events | POLLERR | POLLHUP) : POLLNVAL;
    });
    return results.filter(Boolean).length;
  };
  const ready = yield* waitUpdating(call, 'poll', timeoutAt, { interests, count, mask });
  results.forEach((events, i) =>
    call.memory.store(int16, list + i * pollfd.sizeBytes + REVENTS_OFFSET, events),
  );
  return ready;
}

function* pselect(
  call: Call,
  limit: number,
  setsAt: number[],
  timeoutAt: number,
  maskPairAt: number,
): Blocking<number> {
  const { memory, process } = call;
  const { descriptors } = process.files;
  if (limit < 0) throw errno('EINVAL');
  // Descriptors stay open above a limit that the guest has lowered, but none is above the configured one.
  const codec = fdSet(Math.min(limit, process.limits.openFiles));
  const sets = setsAt.map((at, kind) =>
    (at && limit ? memory.load(codec, at) : []).map((fd) => ({
      fd,
      file: descriptors.get(fd),
      events: SELECT_EVENTS[kind],
    })),
  );
  const mask = loadMask(call, maskPairAt && memory.load(address, maskPairAt), () =>
    memory.load(int64, maskPairAt + 8),
  );
  let results: number[][] = [];
  const count = (): number => {
    results = sets.map((set) => set.filter(({ file, events }) => file.poll() & events).map(({ fd }) => fd));
    return results.flat().length;
  };
  const ready = yield* waitUpdating(call, 'select', timeoutAt, { interests: sets.flat(), count, mask });
  setsAt.forEach((at, kind) => at && limit && memory.store(codec, at, results[kind]));
  return ready;
}

function epollAt({ process }: Call, fd: number): Epoll {
  const file = process.files.descriptors.get(fd);
  if (!(file instanceof Epoll)) throw errno('EINVAL');
  return file;
}

function epollControl(call: Call, epollFd: number, operation: number, fd: number, event: Variable): number {
  const file = call.process.files.descriptors.get(fd);
  const epoll = epollAt(call, epollFd);
  const isAlwaysReady = file instanceof DeviceFile && !file.name.endsWith('random');
  if (file instanceof RegularFile || file instanceof PlaceFile || isAlwaysReady) throw errno('EPERM');
  if (file === epoll) throw errno('EINVAL');
  if (operation === EPOLL_CTL_ADD) epoll.add(fd, file, event.as(input(epollEvent)));
  else if (operation === EPOLL_CTL_MOD) epoll.modify(fd, file, event.as(input(epollEvent)));
  else if (operation === EPOLL_CTL_DEL) epoll.remove(fd, file);
  else throw errno('EINVAL');
  return 0;
}

function epollWait(
  call: Call,
  fd: number,
  list: number,
  limit: number,
  timeout: bigint | undefined,
  mask: bigint | undefined,
): Blocking<number> {
  if (limit <= 0) throw errno('EINVAL');
  const epoll = epollAt(call, fd);
  const count = (): number =>
    epoll.collect(limit, (events) => call.memory.store(array(epollEvent, events.length), list, events));
  return wait(call, 'epoll_wait', { interests: [{ file: epoll, events: POLLIN }], count, timeout, mask });
}

export const POLL_SYSCALLS = [
  syscall({
    number: 20,
    name: 'epoll_create1',
    args: [flags],
    run({ process: { files } }, options) {
      checkFlags(options, O_CLOEXEC);
      return files.descriptors.add(() => new Epoll(files.device, files.epollWatches), options);
    },
  }),
  syscall({ number: 21, name: 'epoll_ctl', args: [int, int, int, variable], run: epollControl }),
  syscall({
    number: 22,
    name: 'epoll_pwait',
    args: [int, pointer, int, int, signalMask, variable],
    run(call, fd, list, limit, milliseconds, mask) {
      const timeout = milliseconds < 0 ? undefined : BigInt(milliseconds) * MILLISECOND;
      return epollWait(call, fd, list, limit, timeout, mask);
    },
  }),
  syscall({
    number: 441,
    name: 'epoll_pwait2',
    args: [int, pointer, int, optional(input(timespec)), signalMask, variable],
    run: (call, fd, list, limit, timeout, mask) => epollWait(call, fd, list, limit, timeout, mask),
  }),
  syscall({
    number: 72,
    name: 'pselect6',
    args: [int, pointer, pointer, pointer, pointer, pointer],
    run: (call, limit, reading, writing, urgent, timeoutAt, maskPairAt) =>
      pselect(call, limit, [reading, writing, urgent], timeoutAt, maskPairAt),
  }),
  syscall({ number: 73, name: 'ppoll', args: [pointer, uint, pointer, signalMask, variable], run: ppoll }),
];
