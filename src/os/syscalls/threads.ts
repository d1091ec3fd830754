/** System calls that create and end threads. */
import { A0, ECALL_BYTES, SP, TP } from '../../isa/registers.js';
import { address, int32, int64, struct, uint32 } from '../codec.js';
import { Errno, errno } from '../errno.js';
import { OWNER } from '../futex.js';
import type { SavedHart } from '../hardware.js';
import type { Process } from '../process.js';
import { RESOURCES } from '../resource-limits.js';
import type { Thread } from '../thread.js';
import { flags, int, output, pointer, size, variable } from './arguments.js';
import { syscall, type Call } from './syscall.js';

const CLONE = {
  /** CLONE_VM, CLONE_SIGHAND and CLONE_THREAD. */
  thread: 0x100 | 0x800 | 0x10000,
  setTls: 0x80000,
  parentSetTid: 0x100000,
  childClearTid: 0x200000,
  childSetTid: 0x1000000,
};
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
  return (thread.cpu?.save() ?? []).map((saved, replica) => {
    const { x } = saved;
    x[A0] = 0n;
    for (const [register, value] of pointers) x[register] = process.replicas.pointerWord(value)[replica];
    saved.pc += ECALL_BYTES;
    return saved;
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
  const found = id === 0 ? thread : id === process.id ? process.main : process.threads.get(id);
  if (!found) throw errno('ESRCH');
  return found;
}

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
      child.nameBytes = thread.nameBytes;
      child.affinity = thread.affinity;
      child.settings = { ...thread.settings };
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
  syscall({
    number: 100,
    name: 'get_robust_list',
    args: [int, output(address), output(int64)],
    run(call, id, head, length) {
      const { robustListAddress } = threadById(call, id);
      length.write(robustList.sizeBytes);
      head.write(robustListAddress);
      return 0;
    },
  }),
  syscall({ number: 178, name: 'gettid', args: [], run: ({ thread }) => thread.id }),
];
