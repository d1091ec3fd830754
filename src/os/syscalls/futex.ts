/** The `futex` system call. Its reads and writes of the word race like any others, and are recorded. */
import { uint32 } from '../codec.js';
import { errno } from '../errno.js';
import { ANY_BITS, OWNER } from '../futex.js';
import type { Blocking } from '../wait.js';
import { flags, input, int, optional, pointer, uint, variable, type Variable } from './arguments.js';
import { syscall, type Call } from './syscall.js';
import { timespec } from './time-structs.js';

// prettier-ignore
const OPERATIONS = {
  wait: 0, wake: 1, requeue: 3, compareRequeue: 4, wakeOp: 5, lockPi: 6, unlockPi: 7, tryLockPi: 8,
  waitBitset: 9, wakeBitset: 10, waitRequeuePi: 11, compareRequeuePi: 12, lockPi2: 13,
};
const PRIVATE = 128;
const CLOCK_REALTIME = 256;

/** The operations and comparisons of FUTEX_WAKE_OP, by their codes. */
const UPDATES: ((old: number, operand: number) => number)[] = [
  (_, operand) => operand,
  (old, operand) => old + operand,
  (old, operand) => old | operand,
  (old, operand) => old & ~operand,
  (old, operand) => old ^ operand,
];
const TESTS: ((old: number, operand: number) => boolean)[] = [
  (old, operand) => old === operand,
  (old, operand) => old !== operand,
  (old, operand) => old < operand,
  (old, operand) => old <= operand,
  (old, operand) => old > operand,
  (old, operand) => old >= operand,
];

/** A timeout argument as a deadline on the monotonic clock. `origin` is what to add to it. */
function deadline(timeout: Variable, origin: bigint): bigint | undefined {
  const time = timeout.as(optional(input(timespec)));
  return time === undefined ? undefined : origin + time;
}

/** The replicas need agree only on the answer: libgomp waits on a word that becomes half of a pointer. */
function holds({ memory, process }: Call, word: number, expected: number): boolean {
  const answers = memory
    .readEach(word, uint32.sizeBytes)
    .map((bytes) => Buffer.from(bytes).readUInt32LE() === expected);
  if (answers.includes(!answers[0]))
    process.replicas.adopt('syscall-data', 'the word has the expected value in only one replica');
  return answers[0];
}

function* wait(
  call: Call,
  word: number,
  expected: number,
  bits: number,
  until: bigint | undefined,
): Blocking<number> {
  if (bits === 0) throw errno('EINVAL');
  if (!holds(call, word, expected)) throw errno('EAGAIN');
  if (!(yield* call.process.futexes.wait(word, bits, call.thread.id, until))) throw errno('ETIMEDOUT');
  return 0;
}

/** Linux wakes one waiter even if it is asked for none. */
const wakeCount = (count: Variable): number => Math.max(count.as(int), 1);

/** Updates a second word, and wakes its waiters too if its old value passes a test. */
function wakeOp({ process, memory }: Call, words: number[], counts: number[], code: number): number {
  // From the top: a flag that makes the operand a shift, 3 bits of update, 4 of test, and two signed operands of 12.
  const [update, test] = [UPDATES[(code >>> 28) & 7], TESTS[(code >>> 24) & 15]];
  if (!update || !test) throw errno('ENOSYS');
  const operand = (code << 8) >> 20;
  const old = memory.load(uint32, words[1]) | 0;
  memory.store(uint32, words[1], update(old, code >>> 31 ? 1 << operand : operand));
  const woken = process.futexes.wake(words[0], counts[0]);
  return woken + (test(old, (code << 20) >> 20) ? process.futexes.wake(words[1], counts[1]) : 0);
}

/** Threads have no priorities, so a priority-inheriting mutex is just one that the kernel hands over. */
function* lockPi(
  { process, thread, memory }: Call,
  word: number,
  mayWait: boolean,
  until?: bigint,
): Blocking<number> {
  for (let waited = false; ; waited = true) {
    const value = memory.load(uint32, word);
    const owner = value & OWNER.threadId;
    if (owner === thread.id && waited) return 0;
    if (owner === thread.id) throw errno('EDEADLK');
    if (owner === 0) {
      const contended = process.futexes.waitingAt(word).length > 0;
      memory.store(uint32, word, (value & OWNER.died) | (contended ? OWNER.waiters : 0) | thread.id);
      return 0;
    }
    if (!process.threads.has(owner)) throw errno('ESRCH');
    if (!mayWait) throw errno('EAGAIN');
    memory.store(uint32, word, value | OWNER.waiters);
    try {
      if (!(yield* process.futexes.wait(word, ANY_BITS, thread.id, until))) throw errno('ETIMEDOUT');
    } catch (error) {
      // Taking a lock is never interrupted: it starts again after any handler.
      throw error === errno('EINTR') || error === errno('ERESTARTSYS') ? errno('ERESTARTNOINTR') : error;
    }
  }
}

function unlockPi({ process, thread, memory }: Call, word: number): number {
  if ((memory.load(uint32, word) & OWNER.threadId) !== thread.id) throw errno('EPERM');
  const [heir] = process.futexes.waitingAt(word);
  memory.store(uint32, word, heir === undefined ? 0 : heir | OWNER.waiters);
  process.futexes.wake(word, 1);
  return 0;
}

export const FUTEX = syscall({
  number: 98,
  name: 'futex',
  args: [pointer, flags, variable, variable, variable, variable],
  run(call, word, operation, value, fourth, otherWord, sixth) {
    const { clock, futexes } = call.process;
    const absolute = operation & CLOCK_REALTIME ? -clock.epoch : 0n;
    if (word % 4 !== 0) throw errno('EINVAL');
    switch (operation & ~(PRIVATE | CLOCK_REALTIME)) {
      case OPERATIONS.wait:
        return wait(call, word, value.as(uint), ANY_BITS, deadline(fourth, clock.monotonic));
      case OPERATIONS.waitBitset:
        return wait(call, word, value.as(uint), sixth.as(flags), deadline(fourth, absolute));
      case OPERATIONS.wake:
        return futexes.wake(word, wakeCount(value));
      case OPERATIONS.wakeBitset:
        if (sixth.as(flags) === 0) throw errno('EINVAL');
        return futexes.wake(word, wakeCount(value), sixth.as(flags));
      case OPERATIONS.requeue:
      case OPERATIONS.compareRequeue: {
        const [toWake, toMove, destination] = [value.as(int), fourth.as(int), otherWord.as(pointer)];
        const compares = (operation & ~PRIVATE) === OPERATIONS.compareRequeue;
        if (toWake < 0 || toMove < 0) throw errno('EINVAL');
        if (compares && !holds(call, word, sixth.as(uint))) throw errno('EAGAIN');
        return futexes.wake(word, toWake) + futexes.requeue(word, toMove, destination);
      }
      case OPERATIONS.wakeOp:
        return wakeOp(call, [word, otherWord.as(pointer)], [value, fourth].map(wakeCount), sixth.as(flags));
      case OPERATIONS.lockPi:
        return lockPi(call, word, true, deadline(fourth, -clock.epoch));
      case OPERATIONS.lockPi2:
        return lockPi(call, word, true, deadline(fourth, absolute));
      case OPERATIONS.tryLockPi:
        return lockPi(call, word, false);
      case OPERATIONS.unlockPi:
        return unlockPi(call, word);
      case OPERATIONS.waitRequeuePi:
      case OPERATIONS.compareRequeuePi:
        return call.process.lacks('Requeueing to a priority-inheriting futex', 'ENOSYS');
      default:
        throw errno('ENOSYS');
    }
  },
});
