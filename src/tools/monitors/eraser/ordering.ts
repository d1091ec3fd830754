/**
 * What orders one thread's accesses before another's in every run: creation, atomics that are not relaxed, and messages through the
 * kernel. Joins, barriers, conditions and semaphores are made of atomics, so they need no rule of their own.
 *
 * Passing through a lock orders nothing, since the two threads might have come the other way round. That is how
 * locksets find a race that this run happened to avoid. The exceptions are critical sections that cannot be swapped.
 */
import type { Call } from '../guest/call-stack.js';
import type { CallListener } from '../guest/call-tracker.js';
import { Locksets, type Lockset } from './locksets.js';
import { VectorClock } from './vector-clock.js';

export class ThreadOrder {
  readonly clock = new VectorClock();
  /** What its relaxed reads have seen, which its next fence acquires. */
  readonly seen = new VectorClock();
  /** What came before its last fence, which its relaxed writes release. */
  readonly fenced = new VectorClock();

  constructor(
    readonly thread: number,
    public lockset: Lockset,
  ) {
    this.clock.set(thread, 1);
  }

  get epoch(): number {
    return this.clock.get(this.thread);
  }

  /** All that it has done so far comes before whatever later joins `target`. */
  release(target: VectorClock): void {
    target.join(this.clock);
    this.clock.set(this.thread, this.epoch + 1);
  }
}

/** A critical section in which a thread told another something: the epoch that it began in, and all before its end. */
interface Section {
  readonly thread: number;
  began: number;
  readonly ended: VectorClock;
}

/** Whoever knows of a section's end knows all that came before it. */
const knowsEnd = ({ clock }: ThreadOrder, { thread, ended }: Section): boolean =>
  clock.get(thread) >= ended.get(thread);

const holds = ({ lockset }: ThreadOrder, lock: number): boolean =>
  lockset.holds.some(({ address }) => address === lock);

class Lock {
  /** Everything that came before any release of it. */
  readonly released = new VectorClock();
  /** The epoch in which each thread last took it. */
  readonly taken = new VectorClock();
  /** Each thread's last such section. */
  telling: readonly Section[] = [];
}

export const isLock = ({ subject }: Call): boolean =>
  subject === 'mutex' || subject === 'rwlock' || subject === 'spinlock';

/** A robust mutex whose owner has died is held all the same. */
const EOWNERDEAD = 130;

export class Ordering implements CallListener {
  readonly locksets = new Locksets();
  /** Pipes, sockets and signals, all as one. */
  readonly kernel = new VectorClock();
  private readonly threads: ThreadOrder[] = [];
  private readonly living = new Set<ThreadOrder>();
  private readonly locks = new Map<number, Lock>();
  /** Calls that unlock what the thread does not hold. Most kinds of lock allow it. */
  private readonly foreignUnlocks = new WeakSet<Call>();

  of(thread: number): ThreadOrder {
    return this.threads[thread] ?? this.start(thread);
  }

  end(thread: number): void {
    const order = this.of(thread);
    for (const clock of [order.clock, order.seen, order.fenced]) clock.clear();
    this.living.delete(order);
  }

  holderOf(lock: number): ThreadOrder | undefined {
    return [...this.living].find((order) => holds(order, lock));
  }

  entered(call: Call): void {
    const order = this.of(call.thread);
    const [address, mutex] = call.args;
    // The mutex stays in the set during the wait, as it must for a cancelled thread's handlers.
    if (call.subject === 'condition' && call.action === 'wait') this.leave(order, mutex);
    if (!isLock(call)) return;
    if (call.action === 'destroy') this.locks.delete(address);
    if (call.action !== 'unlock') return;
    this.leave(order, address);
    if (!holds(order, address)) this.foreignUnlocks.add(call);
    order.lockset = this.locksets.without(order.lockset, address);
  }

  returned(call: Call): void {
    const order = this.of(call.thread);
    const { subject, action, status, args } = call;
    if (subject === 'condition' && action === 'wait') return this.take(order, args[1]);
    const robbed = this.foreignUnlocks.delete(call) && status === 0 && this.holderOf(args[0]);
    if (robbed) robbed.lockset = this.locksets.without(robbed.lockset, args[0]);
    if ((action !== 'lock' && action !== 'read-lock') || (status !== 0 && status !== EOWNERDEAD)) return;
    order.lockset = this.locksets.with(order.lockset, args[0], action === 'read-lock');
    this.take(order, args[0]);
  }

  /** Two critical sections that share data cannot be swapped: the later may have been handed something. */
  follow(order: ThreadOrder, lock: number): void {
    order.clock.join(this.lockAt(lock).released);
  }

  /** Nor can one be swapped with another that is known to have begun earlier. */
  private take(order: ThreadOrder, address: number): void {
    const lock = this.lockAt(address);
    for (const section of lock.telling)
      if (order.clock.get(section.thread) >= section.began && !knowsEnd(order, section))
        order.clock.join(section.ended);
    order.clock.set(order.thread, order.epoch + 1);
    lock.taken.set(order.thread, order.epoch);
  }

  private leave(order: ThreadOrder, address: number): void {
    const lock = this.lockAt(address);
    const { thread, epoch, clock } = order;
    const began = lock.taken.get(thread);
    // No other thread can know of a section that has lasted one epoch.
    if (began !== 0 && began < epoch) {
      const section = lock.telling.find((each) => each.thread === thread) ?? this.addSection(lock, thread);
      section.began = began;
      section.ended.join(clock);
    }
    order.release(lock.released);
  }

  /** Sections that can tell no thread anything new make way, or a thread for each request would fill memory. */
  private addSection(lock: Lock, thread: number): Section {
    const living = [...this.living];
    const section = { thread, began: 0, ended: new VectorClock() };
    lock.telling = [...lock.telling.filter((old) => !living.every((order) => knowsEnd(order, old))), section];
    return section;
  }

  private start(thread: number): ThreadOrder {
    const order = new ThreadOrder(thread, this.locksets.empty(thread));
    this.living.add(order);
    return (this.threads[thread] = order);
  }

  private lockAt(address: number): Lock {
    const known = this.locks.get(address);
    if (known) return known;
    const lock = new Lock();
    this.locks.set(address, lock);
    return lock;
  }
}
