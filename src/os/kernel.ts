/**
 * What happens between a pair's entering the kernel and its leaving: a system call or a fault, then
 * scheduling, then signals. It runs once for both replicas, and no leader runs meanwhile.
 */
import type { Cpu, Hardware, Trap } from './hardware.js';
import { Process, type ProcessOptions } from './process.js';
import { signalForFault } from './signals/faults.js';
import { Dispatcher } from './syscalls/dispatcher.js';
import type { Thread } from './thread.js';

/** The pair has a thread to run, or has none, or the machine must stand still until the promise settles. */
export type Departure = 'user' | 'idle' | Promise<unknown>;

export class Kernel {
  readonly process: Process;
  readonly dispatcher: Dispatcher;
  onEnter: ((cpu: Cpu, trap: Trap | undefined) => void) | undefined = undefined;
  gate: ((trap: Trap | undefined, cpu: Cpu) => Trap | undefined) | undefined = undefined;
  private readonly syscallCycles: number;

  constructor(hardware: Hardware, options: ProcessOptions) {
    this.process = new Process(hardware, options);
    this.dispatcher = new Dispatcher(this.process);
    this.syscallCycles = options.config.os.syscallCycles;
  }

  /** `trap` is undefined for a pair that has just been woken. */
  enter(cpu: Cpu, trap: Trap | undefined): Departure {
    this.onEnter?.(cpu, trap);
    if (this.gate) trap = this.gate(trap, cpu);
    const { clock, scheduler, signals, mappings, replicas } = this.process;
    clock.advanceTo(cpu.cycles);
    const thread = scheduler.threadOn(cpu.index);
    if (thread && trap) {
      cpu.spend(this.syscallCycles);
      if (trap.kind === 'ecall') thread.continuation = this.dispatcher.begin(thread, cpu);
      else if (trap.kind !== 'interrupt')
        signals.force(thread, signalForFault(trap, cpu, mappings.leader, replicas));
    }
    return this.proceed(cpu);
  }

  /** Carries on after `enter`, or after the promise that it returned. */
  proceed(cpu: Cpu): Departure {
    const { process } = this;
    const { scheduler, signals } = process;
    process.replicas.pair = cpu.index;
    while (!process.ending) {
      const thread = scheduler.threadOn(cpu.index) ?? scheduler.dispatch(cpu);
      if (!thread) break;
      const pause = this.continueCall(thread);
      if (pause) return pause;
      if (!thread.cpu || process.ending) continue;
      signals.deliver(thread, cpu);
      if (!process.ending && !scheduler.preemptIfDue(thread, cpu)) return 'user';
    }
    return 'idle';
  }

  /** Runs the thread's system call, if it is in one, until it is over or the thread has blocked. */
  private continueCall(thread: Thread): Promise<unknown> | undefined {
    const { signals, scheduler } = this.process;
    while (thread.continuation) {
      // Another thread may have taken the signal that woke this one.
      const wait = thread.continuation(
        thread.wakeup === 'signal' && !signals.interrupts(thread) ? 'woken' : thread.wakeup,
      );
      thread.wakeup = 'woken';
      if (wait instanceof Promise) return wait;
      if (!wait) {
        thread.continuation = undefined;
      } else if (signals.interrupts(thread)) {
        thread.wakeup = 'signal';
      } else {
        scheduler.block(thread, wait);
        break;
      }
    }
    return undefined;
  }
}
