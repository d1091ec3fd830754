/** System calls that send, block, wait for and return from signals. */
import { SP } from '../../isa/registers.js';
import { address, bigUint64, struct, uint32 } from '../codec.js';
import { Errno, errno } from '../errno.js';
import { O_CLOEXEC, O_NONBLOCK } from '../files/constants.js';
import {
  CODES,
  LAST_SIGNAL,
  SIGNALS,
  SIGSET_BYTES,
  UNBLOCKABLE,
  signalSet,
  type SignalInfo,
} from '../signals/numbers.js';
import { SignalFile } from '../signals/signal-file.js';
import { STACK_FLAGS, describeStack, isOnStack, restoreRegisters } from '../signals/signal-frame.js';
import { savedContext, siginfo, stackRecord } from '../signals/signal-frame.js';
import type { Thread } from '../thread.js';
import { waitFor } from '../wait.js';
import { checkFlags, flags, input, int, optional, output, pointer, size } from './arguments.js';
import { syscall, type Call } from './syscall.js';
import { threadById } from './threads.js';
import { timespec } from './time-structs.js';

const MIN_STACK_BYTES = 2048;
/** Linux clears the others, which is how a program learns which flags it has. */
const KNOWN_FLAGS = 0xd8000807;
const STACK_FLAGS_OFFSET = 8;
/** SIG_BLOCK, SIG_UNBLOCK and SIG_SETMASK. */
const MASK_CHANGES: ((mask: bigint, set: bigint) => bigint)[] = [
  (mask, set) => mask | set,
  (mask, set) => mask & ~set,
  (_, set) => set,
];

const sigaction = struct(24, { handler: [0, address], flags: [8, uint32], mask: [16, bigUint64] });

function checkSetSize(sizeBytes: number): void {
  if (sizeBytes !== SIGSET_BYTES) throw errno('EINVAL');
}

/** Signal 0 only tests that the target exists. */
function send({ process }: Call, info: SignalInfo, target?: Thread): number {
  if (info.signal < 0 || info.signal > LAST_SIGNAL) throw errno('EINVAL');
  if (info.signal !== 0 && !target?.exited && !process.signals.send(info, target)) throw errno('EAGAIN');
  return 0;
}

/** The guest's own process is the only one there is. */
function checkProcess({ process }: Call, id: number): void {
  if (id !== process.id) throw errno('ESRCH');
}

function targetThread(call: Call, id: number): Thread {
  if (id <= 0) throw errno('EINVAL');
  return threadById(call, id);
}

function stackPointer({ process, thread }: Call): number {
  return process.replicas.pointer(
    thread.cpu?.harts.map(({ x }) => x[SP]) ?? [],
    'syscall-argument',
    'the stack pointer',
  );
}

export const SIGNAL_SYSCALLS = [
  syscall({
    number: 134,
    name: 'rt_sigaction',
    args: [int, optional(input(sigaction)), optional(output(sigaction)), size],
    run({ process: { signals } }, signal, action, previous, setBytes) {
      checkSetSize(setBytes);
      if (signal < 1 || signal > LAST_SIGNAL || (action && UNBLOCKABLE & signalSet(signal)))
        throw errno('EINVAL');
      previous?.write(signals.action(signal));
      if (action)
        signals.setAction(signal, {
          ...action,
          flags: (action.flags & KNOWN_FLAGS) >>> 0,
          mask: action.mask & ~UNBLOCKABLE,
        });
      return 0;
    },
  }),
  syscall({
    number: 135,
    name: 'rt_sigprocmask',
    args: [int, optional(input(bigUint64)), optional(output(bigUint64)), size],
    run({ thread: { signals } }, how, set, previous, setBytes) {
      checkSetSize(setBytes);
      if (set !== undefined && !MASK_CHANGES[how]) throw errno('EINVAL');
      previous?.write(signals.mask);
      if (set !== undefined) signals.mask = MASK_CHANGES[how](signals.mask, set);
      return 0;
    },
  }),
  syscall({
    number: 136,
    name: 'rt_sigpending',
    args: [output(bigUint64), size],
    run({ process, thread }, set, setBytes) {
      checkSetSize(setBytes);
      set.write(process.signals.pendingSet(thread) & thread.signals.mask);
      return 0;
    },
  }),
  syscall({
    number: 133,
    name: 'rt_sigsuspend',
    args: [input(bigUint64), size],
    *run({ thread }, mask, setBytes) {
      checkSetSize(setBytes);
      thread.signals.borrowMask(mask);
      while ((yield { reason: 'a signal' }) !== 'signal');
      throw errno('EINTR');
    },
  }),
  syscall({
    number: 137,
    name: 'rt_sigtimedwait',
    args: [input(bigUint64), optional(output(siginfo)), optional(input(timespec)), size],
    *run({ process: { signals, clock }, thread }, requested, details, timeout, setBytes) {
      checkSetSize(setBytes);
      const set = requested & ~UNBLOCKABLE;
      const until = timeout === undefined ? undefined : clock.monotonic + timeout;
      thread.signals.awaited = set;
      try {
        yield* waitFor(
          () => (signals.pendingSet(thread) & set) !== 0n,
          { reason: 'a signal', until },
          'EINTR',
        );
      } finally {
        thread.signals.awaited = 0n;
      }
      const info = signals.take(thread, set);
      if (!info) throw errno('EAGAIN');
      details?.write(info);
      return info.signal;
    },
  }),
  syscall({
    number: 74,
    name: 'signalfd4',
    args: [int, input(bigUint64), size, flags],
    run({ process }, fd, requested, setBytes, options) {
      const { descriptors } = process.files;
      checkSetSize(setBytes);
      checkFlags(options, O_CLOEXEC | O_NONBLOCK);
      const set = requested & ~UNBLOCKABLE;
      if (fd === -1) return descriptors.add(() => new SignalFile(process, options, set), options);
      const file = descriptors.get(fd);
      if (!(file instanceof SignalFile)) throw errno('EINVAL');
      file.set = set;
      file.readers.wakeAll();
      return fd;
    },
  }),
  syscall({
    number: 132,
    name: 'sigaltstack',
    args: [pointer, optional(output(stackRecord))],
    run(call, record, previous) {
      const { signals } = call.thread;
      const sp = stackPointer(call);
      const old = describeStack(signals.alternateStack, sp);
      if (record !== 0) {
        // A request to disable the stack may leave the other fields uninitialised.
        const requested = call.memory.load(uint32, record + STACK_FLAGS_OFFSET);
        const mode = requested & ~STACK_FLAGS.autoDisarm;
        const stack = mode === STACK_FLAGS.disable ? undefined : call.memory.load(stackRecord, record);
        if (isOnStack(signals.alternateStack, sp)) throw errno('EPERM');
        if (mode > STACK_FLAGS.disable) throw errno('EINVAL');
        if (stack && stack.sizeBytes < MIN_STACK_BYTES) throw errno('ENOMEM');
        signals.alternateStack = stack && { ...stack, disarms: mode !== requested };
      }
      previous?.write(old);
      return 0;
    },
  }),
  syscall({
    number: 139,
    name: 'rt_sigreturn',
    args: [],
    replacesRegisters: true,
    run(call) {
      const { process, thread, memory } = call;
      const harts = thread.cpu?.harts ?? [];
      try {
        const frame = stackPointer(call);
        const { mask, registers, stack } = memory.load(savedContext, frame);
        process.signals.onReturn?.(frame);
        // This is a jump, and a forged frame must not escape the check that jumps get.
        process.replicas.pointer(registers.x[0], 'jump', 'the saved program counter');
        restoreRegisters(harts, registers);
        thread.signals.mask = mask;
        const [base, [options], [sizeBytes]] = stack;
        if (Number(BigInt.asIntN(32, options)) === STACK_FLAGS.autoDisarm && sizeBytes >= MIN_STACK_BYTES) {
          const address = process.replicas.pointer(base, 'syscall-data', 'the alternate stack');
          thread.signals.alternateStack = { address, sizeBytes: Number(sizeBytes), disarms: true };
        }
      } catch (error) {
        if (!(error instanceof Errno)) throw error;
        const cause = 'a return from a signal handler whose frame is not mapped';
        process.signals.force(thread, { ...process.signals.fromSelf(SIGNALS.SIGSEGV, CODES.kernel), cause });
      }
      return 0;
    },
  }),
  syscall({
    number: 129,
    name: 'kill',
    args: [int, int],
    run(call, id, signal) {
      // Any thread's id stands for its process, and a negative id for a group of processes.
      if (id !== 0 && !call.process.threads.has(id)) checkProcess(call, Math.abs(id));
      return send(call, call.process.signals.fromSelf(signal, CODES.user));
    },
  }),
  syscall({
    number: 130,
    name: 'tkill',
    args: [int, int],
    run: (call, id, signal) =>
      send(call, call.process.signals.fromSelf(signal, CODES.tkill), targetThread(call, id)),
  }),
  syscall({
    number: 131,
    name: 'tgkill',
    args: [int, int, int],
    run(call, group, id, signal) {
      if (group <= 0) throw errno('EINVAL');
      checkProcess(call, group);
      return send(call, call.process.signals.fromSelf(signal, CODES.tkill), targetThread(call, id));
    },
  }),
  syscall({
    number: 138,
    name: 'rt_sigqueueinfo',
    args: [int, int, input(siginfo)],
    run(call, group, signal, info) {
      if (!call.process.threads.has(group)) checkProcess(call, group);
      return send(call, { ...info, signal });
    },
  }),
  syscall({
    number: 240,
    name: 'rt_tgsigqueueinfo',
    args: [int, int, int, input(siginfo)],
    run(call, group, id, signal, info) {
      checkProcess(call, group);
      return send(call, { ...info, signal }, targetThread(call, id));
    },
  }),
];
