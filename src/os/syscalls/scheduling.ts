/** System calls about scheduling. A thread's policy, niceness and affinity are remembered, and change nothing. */
import { PAGE_BYTES } from '../../memory/address-space.js';
import { int32, struct, uint32 } from '../codec.js';
import { errno } from '../errno.js';
import { USER_ID } from '../identity.js';
import type { Thread } from '../thread.js';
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
  uint,
} from './arguments.js';
import { syscall, type Call, type Syscall } from './syscall.js';
import { threadById } from './threads.js';
import { timespec } from './time-structs.js';

const REAL_TIME_POLICIES = [1, 2];
/** SCHED_OTHER, SCHED_BATCH and SCHED_IDLE. */
const FAIR_POLICIES = [0, 3, 5];
const SCHED_DEADLINE = 6;
const SCHED_RESET_ON_FORK = 0x40000000;
const MAX_PRIORITY = 99;
const NICE = { least: -20, most: 19 };
/** `getpriority` returns this minus the nice value. */
const NICE_BIAS = 20;
/** Whom `setpriority` means. `ioprio_set` counts from one more. */
const WHICH = { thread: 0, group: 1, user: 2 };
const IO_CLASS = { shift: 13, realTime: 1, last: 3 };
const CPU_MASK_BYTES = 8;

const schedAttr = struct(48, {
  sizeBytes: [0, uint32],
  policy: [4, uint32],
  nice: [16, int32],
  priority: [20, uint32],
});

function scheduled(call: Call, id: number): Thread {
  if (id < 0) throw errno('EINVAL');
  return threadById(call, id);
}

function setPolicy({ settings }: Thread, policy: number, priority: number): number {
  const kind = policy & ~SCHED_RESET_ON_FORK;
  if (REAL_TIME_POLICIES.includes(kind) && priority >= 1 && priority <= MAX_PRIORITY) throw errno('EPERM');
  if (!FAIR_POLICIES.includes(kind) || priority !== 0) throw errno('EINVAL');
  settings.policy = policy;
  return 0;
}

const clampedNice = (nice: number): number => Math.min(Math.max(nice, NICE.least), NICE.most);

function threadsMeant(call: Call, which: number, who: number): Thread[] {
  if (which === WHICH.thread) return [threadById(call, who)];
  if (which !== WHICH.group && which !== WHICH.user) throw errno('EINVAL');
  if (who !== 0 && who !== (which === WHICH.user ? USER_ID : call.process.id)) throw errno('ESRCH');
  return [...call.process.threads.values()];
}

const allPairs = ({ process }: Call): number => 2 ** process.processors - 1;

const priorityBound = (number: number, name: string, bound: number): Syscall =>
  syscall({
    number,
    name,
    args: [int],
    run(_, policy) {
      if (REAL_TIME_POLICIES.includes(policy)) return bound;
      if (!FAIR_POLICIES.includes(policy) && policy !== SCHED_DEADLINE) throw errno('EINVAL');
      return 0;
    },
  });

export const SCHEDULING_SYSCALLS = [
  syscall({
    number: 124,
    name: 'sched_yield',
    args: [],
    run({ process, thread }) {
      if (thread.cpu) process.scheduler.endSlice(thread.cpu);
      return 0;
    },
  }),
  syscall({
    number: 123,
    name: 'sched_getaffinity',
    args: [int, size, bytesOut(1)],
    run(call, id, length, mask) {
      const { affinity } = threadById(call, id);
      if (length < CPU_MASK_BYTES || length % CPU_MASK_BYTES !== 0) throw errno('EINVAL');
      const bytes = Buffer.alloc(CPU_MASK_BYTES);
      bytes.writeUInt32LE(affinity & allPairs(call));
      mask.write(bytes);
      return CPU_MASK_BYTES;
    },
  }),
  syscall({
    number: 122,
    name: 'sched_setaffinity',
    args: [int, size, pointer],
    run(call, id, length, mask) {
      const bytes = Buffer.alloc(CPU_MASK_BYTES);
      bytes.set(call.memory.read(mask, Math.min(length, CPU_MASK_BYTES)));
      const [thread, affinity] = [threadById(call, id), bytes.readInt32LE() & allPairs(call)];
      if (affinity === 0) throw errno('EINVAL');
      thread.affinity = affinity;
      return 0;
    },
  }),
  syscall({
    number: 168,
    name: 'getcpu',
    args: [optional(output(uint32)), optional(output(uint32))],
    run({ thread }, cpu, node) {
      cpu?.write(thread.lastCpu);
      node?.write(0);
      return 0;
    },
  }),
  syscall({
    number: 120,
    name: 'sched_getscheduler',
    args: [int],
    run: (call, id) => scheduled(call, id).settings.policy,
  }),
  syscall({
    number: 119,
    name: 'sched_setscheduler',
    args: [int, int, optional(input(int32))],
    run: (call, id, policy, priority) => setPolicy(scheduled(call, id), policy, priority ?? -1),
  }),
  syscall({
    number: 121,
    name: 'sched_getparam',
    args: [int, output(int32)],
    run(call, id, priority) {
      scheduled(call, id);
      priority.write(0);
      return 0;
    },
  }),
  syscall({
    number: 118,
    name: 'sched_setparam',
    args: [int, input(int32)],
    run(call, id, priority) {
      scheduled(call, id);
      if (priority !== 0) throw errno('EINVAL');
      return 0;
    },
  }),
  syscall({
    number: 275,
    name: 'sched_getattr',
    args: [int, output(schedAttr), uint, flags],
    run(call, id, attributes, capacity, options) {
      checkFlags(options, 0);
      if (capacity < schedAttr.sizeBytes || capacity > PAGE_BYTES) throw errno('EINVAL');
      const { policy, nice } = scheduled(call, id).settings;
      attributes.write({
        sizeBytes: schedAttr.sizeBytes,
        policy: policy & ~SCHED_RESET_ON_FORK,
        nice,
        priority: 0,
      });
      return 0;
    },
  }),
  syscall({
    number: 274,
    name: 'sched_setattr',
    args: [int, input(schedAttr), flags],
    run(call, id, { sizeBytes, policy, nice, priority }, options) {
      checkFlags(options, 0);
      if (sizeBytes !== 0 && sizeBytes < schedAttr.sizeBytes) throw errno('E2BIG');
      const thread = scheduled(call, id);
      if (policy === SCHED_DEADLINE || clampedNice(nice) < thread.settings.nice) throw errno('EPERM');
      setPolicy(thread, policy, priority);
      thread.settings.nice = clampedNice(nice);
      return 0;
    },
  }),
  syscall({
    number: 127,
    name: 'sched_rr_get_interval',
    args: [int, output(timespec)],
    run(call, id, interval) {
      scheduled(call, id);
      interval.write(call.process.scheduler.timeslice);
      return 0;
    },
  }),
  syscall({
    number: 141,
    name: 'getpriority',
    args: [int, int],
    run: (call, which, who) =>
      NICE_BIAS - Math.min(...threadsMeant(call, which, who).map(({ settings }) => settings.nice)),
  }),
  syscall({
    number: 140,
    name: 'setpriority',
    args: [int, int, int],
    run(call, which, who, nice) {
      const threads = threadsMeant(call, which, who);
      if (threads.some(({ settings }) => clampedNice(nice) < settings.nice)) throw errno('EACCES');
      for (const { settings } of threads) settings.nice = clampedNice(nice);
      return 0;
    },
  }),
  syscall({
    number: 31,
    name: 'ioprio_get',
    args: [int, int],
    run: (call, which, who) => threadsMeant(call, which - 1, who)[0].settings.ioPriority,
  }),
  syscall({
    number: 30,
    name: 'ioprio_set',
    args: [int, int, uint],
    run(call, which, who, priority) {
      const kind = priority >>> IO_CLASS.shift;
      if (kind === IO_CLASS.realTime) throw errno('EPERM');
      if (kind > IO_CLASS.last) throw errno('EINVAL');
      for (const { settings } of threadsMeant(call, which - 1, who)) settings.ioPriority = priority;
      return 0;
    },
  }),
  priorityBound(125, 'sched_get_priority_max', MAX_PRIORITY),
  priorityBound(126, 'sched_get_priority_min', 1),
];
