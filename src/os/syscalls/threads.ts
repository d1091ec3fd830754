/** System calls that create, end and schedule threads. */
import { HART } from '../../isa/hart.js';
import { A0, ECALL_BYTES, SP, TP } from '../../isa/registers.js';
import { address, int32, int64, struct, uint32 } from '../codec.js';
import { Errno, errno } from '../errno.js';
import { OWNER } from '../futex.js';
import type { SavedHart } from '../hardware.js';
import type { Process } from '../process.js';
import { RESOURCES } from '../resource-limits.js';
import type { Thread } from '../thread.js';
import { bytesOut, flags, input, int, optional, output, pointer, size, variable } from './arguments.js';
import { syscall, type Call, type Syscall } from './syscall.js';

const CLONE = {
  thread: 0x100 | 0x800 | 0x10000,
  setTls: 0x80000,
  parentSetTid: 0x100000,
  childClearTid: 0x200000,
  childSetTid: 0x1000000,
};
const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
const SCHED_RR = 2;
const CPU_MASK_BYTES = 8;
const ROBUST_LIST_LIMIT = 2048;

const robustList = struct(24, { first: [0, address], wordOffset: [8, int64], pending: [16, address] });

/** Guests never start a process, on the host or in the emulator. */
function refuseProcess(process: Process, call: string): never {
  process.warn(
    `The program called ${call}, which fails with ENOSYS: drem runs one process, with any number of threads.`,
  );
  throw errno('ENOSYS');
}

/** The caller's registers as its child gets them: past the call, which returned 0, with some pointers replaced. */
function childRegisters(
  { process, thread }: Call,
  pointers: [register: number, address: number][],
): SavedHart[] {
  return (thread.cpu?.save() ?? []).map(({ pc, state }, replica) => {
    const x = new BigInt64Array(state.buffer, HART.x, 32);
    x[A0] = 0n;
    for (const [register, value] of pointers) x[register] = process.replicas.pointerWord(value)[replica];
    return { pc: pc + ECALL_BYTES, state };
  });
}

/** Linux carries on when one of these words turns out to be unmapped. */
function ignoringFaults(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof Errno)) throw error;
  }
}

/** Marks the robust mutexes that an exiting thread holds, so that their next owners learn of it. */
function abandonLocks({ process, thread, memory }: Call): void {
  const head = memory.load(robustList, thread.robustListAddress);
  // The low bit of a link marks a priority-inheriting mutex.
  const entries = new Set<number>(head.pending ? [head.pending] : []);
  for (
    let entry = head.first, seen = 0;
    entry !== thread.robustListAddress && seen < ROBUST_LIST_LIMIT;
    seen++
  ) {
    entries.add(entry);
    entry = memory.load(address, entry - (entry % 2));
  }
  for (const entry of entries) {
    const lock = entry - (entry % 2) + head.wordOffset;
    const value = memory.load(uint32, lock);
    if ((value & OWNER.threadId) !== thread.id) continue;
    memory.store(uint32, lock, (value & OWNER.waiters) | OWNER.died);
    process.futexes.wake(lock, 1);
  }
}

/** Id 0 means the caller. */
export function threadById({ process, thread }: Call, id: number): Thread {
  const found = id === 0 ? thread : process.threads.get(id);
  if (!found) throw errno('ESRCH');
  return found;
}

const allPairs = ({ process }: Call): number => 2 ** process.processors - 1;

const priorityBound = (number: number, name: string, bound: number): Syscall =>
  syscall({
    number,
    name,
    args: [int],
    run: (_, policy) => (policy === SCHED_FIFO || policy === SCHED_RR ? bound : 0),
  });

export const THREAD_SYSCALLS = [
  syscall({
    number: 220,
    name: 'clone',
    args: [flags, variable, variable, variable, variable],
    run(call, options, stack, parentTid, tls, childTid) {
      const { process, thread, memory } = call;
      if ((options & CLONE.thread) !== CLONE.thread) refuseProcess(process, 'fork');
      const pointers: [number, number][] = stack.as(pointer) ? [[SP, stack.as(pointer)]] : [];
      if (options & CLONE.setTls) pointers.push([TP, tls.as(pointer)]);
      const parentWord = options & CLONE.parentSetTid ? parentTid.as(pointer) : 0;
      const childWord = options & (CLONE.childSetTid | CLONE.childClearTid) ? childTid.as(pointer) : 0;
      if (process.threads.size >= process.limits.threads) {
        process.warn(
          `The program reached its limit of ${process.limits.threads} threads. Raise it with --set limits.threads=N.`,
        );
        throw errno('EAGAIN');
      }
      if (process.threads.size >= process.resources.soft(RESOURCES.processes)) throw errno('EAGAIN');

      const child = process.createThread(thread.name, childRegisters(call, pointers));
      child.affinity = thread.affinity;
      child.signals.mask = thread.signals.mask;
      if (options & CLONE.childClearTid) child.clearTidAddress = childWord;
      if (parentWord) ignoringFaults(() => memory.store(int32, parentWord, child.id));
      if (options & CLONE.childSetTid) ignoringFaults(() => memory.store(int32, childWord, child.id));
      process.scheduler.admit(child);
      return child.id;
    },
  }),
  syscall({ number: 221, name: 'execve', args: [], run: ({ process }) => refuseProcess(process, 'execve') }),
  syscall({
    number: 281,
    name: 'execveat',
    args: [],
    run: ({ process }) => refuseProcess(process, 'execveat'),
  }),
  ...Object.entries({ wait4: 260, waitid: 95 }).map(([name, number]) =>
    syscall({
      number,
      name,
      args: [],
      run() {
        throw errno('ECHILD');
      },
    }),
  ),
  syscall({
    number: 93,
    name: 'exit',
    args: [int],
    run(call, status) {
      const { process, thread, memory } = call;
      if (thread.robustListAddress) ignoringFaults(() => abandonLocks(call));
      if (thread.clearTidAddress) {
        ignoringFaults(() => memory.store(int32, thread.clearTidAddress, 0));
        process.futexes.wake(thread.clearTidAddress, 1);
      }
      process.removeThread(thread, status & 0xff);
      return 0;
    },
  }),
  syscall({
    number: 94,
    name: 'exit_group',
    args: [int],
    run({ process }, status) {
      process.end({ kind: 'exited', status: status & 0xff });
      return 0;
    },
  }),
  syscall({
    number: 96,
    name: 'set_tid_address',
    args: [pointer],
    run({ thread }, word) {
      thread.clearTidAddress = word;
      return thread.id;
    },
  }),
  syscall({
    number: 99,
    name: 'set_robust_list',
    args: [pointer, size],
    run({ thread }, head, length) {
      if (length !== robustList.sizeBytes) throw errno('EINVAL');
      thread.robustListAddress = head;
      return 0;
    },
  }),
  syscall({ number: 178, name: 'gettid', args: [], run: ({ thread }) => thread.id }),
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
  // Affinity is remembered and not enforced: any thread may run on any pair.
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
    run: (call, id) => (threadById(call, id), SCHED_OTHER),
  }),
  syscall({
    number: 119,
    name: 'sched_setscheduler',
    args: [int, int],
    run(call, id, policy) {
      threadById(call, id);
      if (policy !== SCHED_OTHER) throw errno('EPERM');
      return 0;
    },
  }),
  syscall({
    number: 121,
    name: 'sched_getparam',
    args: [int, output(int32)],
    run(call, id, priority) {
      threadById(call, id);
      priority.write(0);
      return 0;
    },
  }),
  syscall({
    number: 118,
    name: 'sched_setparam',
    args: [int, input(int32)],
    run(call, id, priority) {
      threadById(call, id);
      if (priority !== 0) throw errno('EINVAL');
      return 0;
    },
  }),
  priorityBound(125, 'sched_get_priority_max', 99),
  priorityBound(126, 'sched_get_priority_min', 1),
];
