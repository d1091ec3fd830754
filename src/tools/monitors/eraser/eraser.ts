/** The race detector. It decides what each access is: one to check, one that synchronises, or the library's own affair. */
import type { Hart } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { A0, DISCARD, RA, SP } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { KernelAccessEvent } from '../../../machine/hooks/probe.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
import { memoryUseOf } from '../common/operands.js';
import { syscallNameOf } from '../common/syscall-arguments.js';
import type { CallStack } from '../guest/call-stack.js';
import { Libraries } from '../guest/libraries.js';
import type { Plane } from '../shadow/layout.js';
import { inSequence, type Access, type Instrumentation, type ShadowMonitor } from '../shadow/monitor.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import { ATOMIC, History, STATES, WORD_BYTES, type Visit } from './history.js';
import { LockRules } from './lock-rules.js';
import { Ordering, isLock, type ThreadOrder } from './ordering.js';
import { Races } from './races.js';

/** System calls by which one thread may tell another something, and those by which the other hears it. */
const SENDS =
  /^(p?write|send|close|shutdown|connect|t?g?kill|rt_t?g?sigqueue|epoll_ctl|timer(fd)?_settime|flock)/;
const RECEIVES = /^(p?readv?(64)?$|recv|accept|ppoll|pselect|epoll_pwait|rt_sigtimedwait|flock)/;
/** The bits of a fence's immediate. */
const [EARLIER_LOADS, EARLIER_STORES, LATER_LOADS, LATER_STORES] = [0x20, 0x10, 0x02, 0x01];
/** The bits `aq` and `rl` of an atomic instruction. */
const [AQ, RL] = [1 << 26, 1 << 25];
const MAX_INSTRUCTION_BYTES = 4;
const [STDOUT, STDERR] = [1, 2];

/** `silent` accesses order nothing. `unchecked` ones cannot race, but may synchronise. */
type Treatment = 'silent' | 'unchecked' | 'checked' | 'atomic';

interface Pending extends Visit {
  treatment: Treatment;
  /** Its bits of `ATOMIC`, in case it reaches an atomic variable. */
  effects: number;
}

class ThreadState {
  /** The stack pointer with which it entered a stream function that it is still in, or 0. */
  streamSp = 0;
  /** The instruction that is executing belongs to a runtime library. */
  inRuntime = false;
  /** Whether that instruction acquires or releases by itself, in bits of `ATOMIC`. */
  annotation = 0;
  /** What has come since its last access. A fence just after a load makes that an acquire, and is not for the next store. */
  fence: 'none' | 'trailing' | 'leading' = 'none';
  lastLoadPc = NaN;

  constructor(
    readonly order: ThreadOrder,
    readonly stack: CallStack,
  ) {}
}

export class Eraser implements ShadowMonitor {
  /** The paper's state and thread, and a lockset, fit in a word. The rest only serves reports. */
  readonly planes: readonly Plane[] = [{ compact: false, onLoad: 'write', onStore: 'write' }];
  private readonly ordering = new Ordering();
  private readonly history: History;
  private readonly libraries: Libraries;
  private readonly locks: LockRules;
  private readonly threads: ThreadState[] = [];
  private thread: ThreadState;
  /** By `Access.id`. */
  private readonly pending: Pending[] = [];
  private core: Core;
  /** Until there is a second thread, every access comes before all that it will do. */
  private isParallel = false;

  constructor(private readonly memory: ShadowMemory) {
    const { machine, guest } = memory;
    this.libraries = new Libraries(machine, guest);
    const races = new Races(memory, this.libraries);
    this.history = new History(memory.map(), memory.map(), this.ordering, (address, visit, earlier) =>
      races.report(this.core, address, visit, earlier),
    );
    this.thread = this.stateOf(0);
    [this.core] = machine.chip.cores;
    guest.listen((this.locks = new LockRules(memory, this.ordering, this.libraries)));
    guest.listen(this.ordering);
    guest.followHeap().listeners.push({
      released: ({ address, usableBytes }) => this.locks.graph.forget(address, usableBytes),
      allocated: ({ address, usableBytes }) => this.history.forget(address, usableBytes),
      widened: ({ address, usableBytes }, fromBytes) =>
        this.history.forget(address + fromBytes, usableBytes - fromBytes),
    });
  }

  attach(): Attachment {
    const { ordering, history } = this;
    const statistics = (): object => ({
      locksets: ordering.locksets.byId.length,
      wordsEntering: Object.fromEntries(
        STATES.map((state, at) => [state, history.entered[at]] as const).slice(1),
      ),
    });
    return {
      ...this.memory.add(this, statistics),
      probes: [
        {
          threadCreated: ({ thread, core }) => this.created(thread, core),
          threadExited: ({ thread }) => ordering.end(thread),
          kernelAccess: (event) => this.kernelAccess(event),
          syscall: ({ thread, name }) =>
            RECEIVES.test(name) && ordering.of(thread).clock.join(ordering.kernel),
        },
      ],
    };
  }

  select(thread: number): void {
    this.thread = this.stateOf(thread);
  }

  /** A signal's handler may be hearing from the thread that sent it. */
  registersReplaced(): void {
    this.thread.order.clock.join(this.ordering.kernel);
  }

  instrument(op: Decoded): Instrumentation | undefined {
    const enter: Instrumentation = (hart) => void (this.thread.streamSp ||= hart.address(SP, 0));
    return inSequence(this.libraries.startsStreamCall(op.pc) ? enter : undefined, this.watch(op));
  }

  retired(access: Access): void {
    const { thread } = this;
    const { order, stack } = thread;
    const pending = (this.pending[access.id] ??= {
      treatment: 'silent',
      effects: 0,
      isWrite: false,
      site: 0,
      epoch: 0,
      lockset: order.lockset,
    });
    pending.treatment = this.treatmentOf(access);
    pending.effects = this.effectsOf(access);
    // A C++ mutex is made by plain stores, and destroyed by nothing.
    if (access.stores && !stack.inRuntime) this.locks.graph.remove(access.address);
    thread.inRuntime = false;
    thread.annotation = 0;
    thread.fence = 'none';
    thread.lastLoadPc = access.stores ? NaN : access.pc;
    if (pending.treatment !== 'checked') return;
    pending.isWrite = access.stores;
    pending.site = this.memory.sites.at(stack, access.pc);
    pending.epoch = order.epoch;
    pending.lockset = order.lockset;
  }

  shadow({ id, core, address, sizeBytes, stores }: Access): void {
    if (!this.isParallel) return;
    const { history } = this;
    const { order } = this.thread;
    const pending = this.pending[id];
    const { treatment } = pending;
    const offset = address & (WORD_BYTES - 1);
    this.core = core;
    for (
      let word = address - offset, rest = ((1 << sizeBytes) - 1) << offset;
      rest;
      word += WORD_BYTES, rest >>= WORD_BYTES
    ) {
      const bytes = rest & 0xff;
      if (treatment === 'atomic' || (treatment !== 'silent' && history.holdsAtomic(word, bytes)))
        history.synchronise(order, word, bytes, pending.effects);
      else if (treatment === 'checked') history.visit(order, word, bytes, pending);
      else if (stores) history.overwrite(word, bytes);
    }
  }

  private stateOf(thread: number): ThreadState {
    return (this.threads[thread] ??= new ThreadState(
      this.ordering.of(thread),
      this.memory.guest.stackOf(thread),
    ));
  }

  private get isSilent(): boolean {
    const { stack, streamSp } = this.thread;
    const { call } = stack;
    if (!this.isParallel || streamSp !== 0) return true;
    return call !== undefined && (isLock(call) || call.action === 'create' || stack.inAllocator);
  }

  /** The runtime's barriers, conditions and joins order by their contract, whatever instructions they use. */
  private effectsOf({ loads, stores }: Access): number {
    const { inRuntime, stack, annotation } = this.thread;
    if (inRuntime || stack.inRuntime) return (loads ? ATOMIC.acquires : 0) | (stores ? ATOMIC.releases : 0);
    if (!stores) return ATOMIC.reads | (annotation & ATOMIC.acquires);
    return (loads ? ATOMIC.reads : 0) | ATOMIC.writes | annotation;
  }

  private treatmentOf({ use, stores, sizeBytes }: Access): Treatment {
    const { stack, fence, inRuntime } = this.thread;
    if (this.isSilent) return 'silent';
    // Compilers make an atomic store of a fence and a plain one. GCC 12 does so only for bytes and halves.
    const isRelease = stores && (fence === 'leading' || (fence === 'trailing' && sizeBytes < 4));
    if (isRelease || (use.kind !== 'load' && use.kind !== 'store')) return 'atomic';
    return inRuntime || stack.inRuntime ? 'unchecked' : 'checked';
  }

  private watch(op: Decoded): Instrumentation | undefined {
    const { instruction, pc, imm, rd, rs1 } = op;
    if (memoryUseOf(op)) {
      if (this.libraries.isRuntime(pc)) return () => void (this.thread.inRuntime = true);
      const annotation = annotationOf(op);
      return annotation === 0 ? undefined : () => void (this.thread.annotation = annotation);
    }
    if (instruction.name === 'ecall') return (hart) => this.enterKernel(hart);
    if (instruction.name === 'fence' || instruction.name === 'fence.tso') {
      const orders = (bits: number): boolean => ((op.word >> 20) & bits) === bits;
      const [acquires, releases] = [
        orders(EARLIER_LOADS | LATER_LOADS),
        orders(EARLIER_STORES | LATER_STORES),
      ];
      return () => {
        const { fence, lastLoadPc, order } = this.thread;
        if (acquires && !this.isSilent) order.clock.join(order.seen);
        if (releases && !this.isSilent) order.release(order.fenced);
        const followsLoad = fence === 'none' && pc > lastLoadPc && pc - lastLoadPc <= MAX_INSTRUCTION_BYTES;
        this.thread.fence = followsLoad && imm & LATER_LOADS ? 'trailing' : 'leading';
      };
    }
    if (instruction.name !== 'jalr' || rd !== DISCARD) return undefined;
    // A stream function is over when it returns with the stack pointer that it came with, or `longjmp` passes that.
    return (hart) => {
      const { streamSp } = this.thread;
      if (streamSp !== 0 && hart.address(SP, rs1 === RA ? 1 : 0) > streamSp) this.thread.streamSp = 0;
    };
  }

  private enterKernel(hart: Hart): void {
    const name = syscallNameOf(hart);
    const prints = name.startsWith('write') && (hart.low32(A0) === STDOUT || hart.low32(A0) === STDERR);
    if (SENDS.test(name) && !prints) this.thread.order.release(this.ordering.kernel);
  }

  /** The new thread's stack, and the thread-local storage in it, may be those of one that has ended. */
  private created(child: number, core: number): void {
    const { kernel, chip } = this.memory.machine;
    const parent = kernel.process.scheduler.threadOn(core);
    if (!parent) return;
    this.isParallel = true;
    this.ordering.of(parent.index).release(this.ordering.of(child).clock);
    const stack = chip.spaces[0].mappingAt(chip.cpus[core].leader.hart.address(A0 + 1, -1));
    if (stack?.backing.name === '') this.history.forget(stack.start, stack.end - stack.start);
  }

  /** As a thread ends, the kernel clears the word that its joiner reads. */
  private kernelAccess({ replica, core, thread, address, sizeBytes, isWrite }: KernelAccessEvent): void {
    if (
      replica !== 'leader' ||
      !isWrite ||
      this.memory.machine.kernel.process.scheduler.threadOn(core)?.syscall !== 'exit'
    )
      return;
    const offset = address % WORD_BYTES;
    const bytes = (((1 << sizeBytes) - 1) << offset) & 0xff;
    this.history.synchronise(this.ordering.of(thread), address - offset, bytes, ATOMIC.releases);
  }
}

/** GCC 12 compiles a compare-and-swap that releases just as it does a relaxed one, so every `sc` counts as releasing. */
function annotationOf({ instruction: { unit, name }, word }: Decoded): number {
  if (unit !== 'atomic') return 0;
  const releases = name.startsWith('sc') || (word & RL && !name.startsWith('lr'));
  return (word & AQ ? ATOMIC.acquires : 0) | (releases ? ATOMIC.releases : 0);
}
