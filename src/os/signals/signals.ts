/**
 * Sending and delivering signals. A handler starts only when its thread leaves the kernel, where both
 * replicas stand at the same instruction; a thread that is running is interrupted to get it there.
 */
import { A0, ECALL_BYTES, RA, SP } from '../../isa/registers.js';
import { Errno, errno } from '../errno.js';
import type { Cpu } from '../hardware.js';
import { USER_ID } from '../identity.js';
import type { Process } from '../process.js';
import { RESOURCES } from '../resource-limits.js';
import type { Thread } from '../thread.js';
import { WaitQueue } from '../wait.js';
import { CODES, FIRST_REALTIME_SIGNAL, SIGNALS, signalName, signalSet, type SignalInfo } from './numbers.js';
import { CONTEXT_OFFSET, describeStack, isOnStack, saveRegisters, signalFrame } from './signal-frame.js';

export interface Action {
  readonly handler: number;
  readonly flags: number;
  readonly mask: bigint;
}

const DEFAULT = 0;
const IGNORE = 1;
const DEFAULT_ACTION: Action = { handler: DEFAULT, flags: 0, mask: 0n };
const FLAGS = { onStack: 0x08000000, restart: 0x10000000, noDefer: 0x40000000, resetHandler: 0x80000000 };

const { SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGSEGV } = SIGNALS;
/** There is no job control, so the signals that would stop the process do nothing either. */
const STOPPING = signalSet(SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU);
const HARMLESS = signalSet(SIGCHLD, SIGCONT, SIGURG, SIGWINCH) | STOPPING;

const isIn = (set: bigint, signal: number): boolean => (set & signalSet(signal)) !== 0n;

export class Signals {
  delivered = 0;
  onDeliver: ((thread: Thread, cpu: Cpu, frame: number, returnAddress: number) => void) | undefined =
    undefined;
  onReturn: ((frame: number) => void) | undefined = undefined;
  /** Woken when a signal becomes pending. */
  readonly arrivals = new WaitQueue();
  private readonly actions = new Map<number, Action>();
  /** Signals for whichever thread can take them. */
  private readonly pending: SignalInfo[] = [];
  private readonly favourites = new WeakMap<SignalInfo, Thread>();

  constructor(
    private readonly process: Process,
    private readonly sigreturn: number,
  ) {}

  get summary(): Record<'pending' | 'ignored' | 'caught', bigint> {
    const having = (suits: (handler: number) => boolean): bigint =>
      signalSet(...[...this.actions.keys()].filter((signal) => suits(this.action(signal).handler)));
    return {
      pending: signalSet(...this.pending.map(({ signal }) => signal)),
      ignored: having((handler) => handler === IGNORE),
      caught: having((handler) => handler > IGNORE),
    };
  }

  action(signal: number): Action {
    return this.actions.get(signal) ?? DEFAULT_ACTION;
  }

  setAction(signal: number, action: Action): void {
    this.actions.set(signal, action);
    if (!this.isIgnored(signal)) return this.resumeTimers(signal);
    this.drop(signalSet(signal));
  }

  /** The `siginfo_t` of a signal that the process sends itself. */
  fromSelf(signal: number, code: number): SignalInfo {
    const { replicas, id } = this.process;
    return {
      signal,
      code,
      origin: replicas.alike((BigInt(USER_ID) << 32n) | BigInt(id)),
      value: replicas.alike(0n),
    };
  }

  raise(thread: Thread, signal: number): void {
    this.send(this.fromSelf(signal, CODES.user), thread);
  }

  /** Sends to one thread, or to the process, of whose threads `favourite` is asked first. False if too many are queued. */
  send(info: SignalInfo, thread?: Thread, favourite?: Thread): boolean {
    const queue = thread?.signals.pending ?? this.pending;
    if (info.signal >= FIRST_REALTIME_SIGNAL && this.isFull) return false;
    if (info.signal < FIRST_REALTIME_SIGNAL && queue.some(({ signal }) => signal === info.signal))
      return true;
    this.cancelOpposites(info.signal);
    if (favourite && !thread) this.favourites.set(info, favourite);
    else this.favourites.delete(info);
    const taker = this.takerOf(info, thread);
    if (taker && this.isIgnored(info.signal) && !isIn(taker.signals.awaited, info.signal)) return true;
    queue.push(info);
    this.arrivals.wakeAll();
    if (taker) this.nudge(taker);
    return true;
  }

  /** Sends the signal of a fault, which cannot be put off: blocked or ignored, it kills. */
  force(thread: Thread, info: SignalInfo): void {
    if (isIn(thread.signals.mask, info.signal) || this.isIgnored(info.signal)) {
      this.actions.delete(info.signal);
      thread.signals.mask &= ~signalSet(info.signal);
    }
    thread.signals.pending.unshift(info);
  }

  pendingSet(thread: Thread): bigint {
    return signalSet(...[...thread.signals.pending, ...this.pending].map(({ signal }) => signal));
  }

  isPending(info: SignalInfo, thread?: Thread): boolean {
    return (thread?.signals.pending ?? this.pending).includes(info);
  }

  /** Whether a signal is waiting that would run a handler on this thread, or kill it. */
  interrupts(thread: Thread): boolean {
    const acts = (info: SignalInfo): boolean =>
      !isIn(thread.signals.mask, info.signal) &&
      !this.isIgnored(info.signal) &&
      !this.isMeantForAnother(info, thread);
    return thread.signals.pending.some(acts) || this.pending.some(acts);
  }

  /** Removes a pending signal that is in `set`: a fault first, then the lowest number. `sparing` leaves those meant for another thread. */
  take(thread: Thread, set: bigint, sparing = false): SignalInfo | undefined {
    const rank = ({ cause, signal }: SignalInfo): number => (cause ? 0 : signal);
    for (const queue of [thread.signals.pending, this.pending]) {
      const [first] = queue
        .filter((info) => isIn(set, info.signal) && !(sparing && this.isMeantForAnother(info, thread)))
        .sort((a, b) => rank(a) - rank(b));
      if (!first) continue;
      queue.splice(queue.indexOf(first), 1);
      this.resumeTimers(first.signal);
      return this.withOverruns(first);
    }
    return undefined;
  }

  /** Acts on every signal that a thread does not block, as it is about to leave the kernel. */
  deliver(thread: Thread, cpu: Cpu): void {
    const { signals } = thread;
    while (signals.pending.length + this.pending.length > 0 || signals.maskToRestore !== undefined) {
      const info = this.take(thread, ~signals.mask, true);
      if (!info && signals.maskToRestore === undefined) break;
      if (!info) {
        signals.returnMask();
      } else if (this.action(info.signal).handler > IGNORE) {
        this.startHandler(thread, cpu, info);
      } else if (!this.isIgnored(info.signal)) {
        return this.process.end({ kind: 'signalled', info, thread, pair: cpu.index });
      }
    }
    signals.restartable = false;
    this.retarget();
  }

  /** The thread chosen for one of the process's signals may since have blocked it, or exited. */
  retarget(): void {
    for (const info of new Map(this.pending.map((each) => [each.signal, each])).values()) {
      const taker = this.takerOf(info, undefined);
      if (taker) this.nudge(taker);
    }
  }

  private get queues(): SignalInfo[][] {
    return [this.pending, ...[...this.process.threads.values()].map(({ signals }) => signals.pending)];
  }

  private get isFull(): boolean {
    const queued = this.queues.reduce((sum, { length }) => sum + length, 0);
    return queued >= this.process.resources.soft(RESOURCES.queuedSignals);
  }

  private resumeTimers(signal: number): void {
    for (const timer of this.process.timers.values())
      if (timer.notification?.info.signal === signal) timer.resume();
  }

  /** The signal of a POSIX timer holds the timer's id, and then how many expiries were missed. */
  private withOverruns(info: SignalInfo): SignalInfo {
    const timer = this.process.timers.get(Number(info.origin[0]));
    if (timer?.notification?.info !== info) return info;
    return { ...info, origin: info.origin.map((id) => id | (BigInt(timer.overruns) << 32n)) };
  }

  private isIgnored(signal: number): boolean {
    const { handler } = this.action(signal);
    return handler === IGNORE || (handler === DEFAULT && isIn(HARMLESS, signal));
  }

  private isMeantForAnother(info: SignalInfo, thread: Thread): boolean {
    const favourite = this.favourites.get(info);
    return favourite !== undefined && favourite !== thread && this.takerOf(info, undefined) === favourite;
  }

  private drop(set: bigint): void {
    for (const queue of this.queues)
      queue.splice(0, queue.length, ...queue.filter(({ signal }) => !isIn(set, signal)));
  }

  /** Stopping and continuing each undo the other while it is pending. */
  private cancelOpposites(signal: number): void {
    if (signal === SIGCONT) this.drop(STOPPING);
    else if (isIn(STOPPING, signal)) this.drop(signalSet(SIGCONT));
    if (isIn(STOPPING, signal) && this.action(signal).handler === DEFAULT)
      this.process.warn(`There is no job control, so ${signalName(signal)} does not stop the program.`);
  }

  private takerOf(info: SignalInfo, thread: Thread | undefined): Thread | undefined {
    const { signal } = info;
    const favourite = this.favourites.get(info);
    const first = favourite && !favourite.exited ? [favourite] : [];
    const candidates = thread ? [thread] : [...first, ...this.process.threads.values()];
    return candidates.find(({ signals }) => isIn(~signals.mask | signals.awaited, signal));
  }

  private nudge(thread: Thread): void {
    if (thread.cpu) thread.cpu.interrupt();
    else this.process.scheduler.wake(thread, 'signal');
  }

  private startHandler(thread: Thread, cpu: Cpu, info: SignalInfo): void {
    const { replicas, memory } = this.process;
    const { signals } = thread;
    const { handler, flags, mask } = this.action(info.signal);
    const { harts } = cpu;
    replicas.lent = new Map();
    replicas.activity = `delivering ${signalName(info.signal)}`;
    if (signals.restartable && !(flags & FLAGS.restart)) {
      for (const hart of harts) {
        hart.setSigned32(A0, -errno('EINTR').number);
        hart.pc += ECALL_BYTES;
      }
    }
    signals.restartable = false;

    const stack = signals.alternateStack;
    const sp = replicas.pointer(
      harts.map(({ x }) => x[SP]),
      'fault',
      'the stack pointer',
    );
    const top =
      stack && flags & FLAGS.onStack && !isOnStack(stack, sp) ? stack.address + stack.sizeBytes : sp;
    const frame = Math.floor((top - signalFrame.sizeBytes) / 16) * 16;
    try {
      memory.store(signalFrame, frame, {
        info,
        stack: describeStack(stack, sp),
        mask: signals.maskToRestore ?? signals.mask,
        registers: saveRegisters(harts),
      });
    } catch (error) {
      if (!(error instanceof Errno)) throw error;
      if (info.signal === SIGSEGV) this.actions.delete(SIGSEGV);
      const cause = info.cause ?? `the stack has no room for the handler of ${signalName(info.signal)}`;
      return this.force(thread, { ...this.fromSelf(SIGSEGV, CODES.kernel), cause });
    }

    this.onDeliver?.(thread, cpu, frame, this.sigreturn);
    signals.maskToRestore = undefined;
    signals.mask |= mask | (flags & FLAGS.noDefer ? 0n : signalSet(info.signal));
    if (flags & FLAGS.resetHandler) this.actions.set(info.signal, { handler: DEFAULT, flags, mask });
    if (stack?.disarms) signals.alternateStack = undefined;
    const [entries, frames, returns] = [handler, frame, this.sigreturn].map((each) =>
      replicas.addresses(each),
    );
    harts.forEach((hart, replica) => {
      hart.exactPc = BigInt(entries[replica]) & ~1n;
      hart.setNumber(SP, frames[replica]);
      hart.setNumber(RA, returns[replica]);
      hart.setNumber(A0, info.signal);
      hart.setNumber(A0 + 1, frames[replica]);
      hart.setNumber(A0 + 2, frames[replica] + CONTEXT_OFFSET);
    });
    this.delivered++;
  }
}
