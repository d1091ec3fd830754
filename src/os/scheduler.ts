/**
 * Puts any number of threads on the core pairs, round robin. A thread always takes both cores of a
 * pair, and leaves them at the same instruction in both replicas, since only the kernel switches it.
 */
import type { Random } from '../common/random.js';
import type { Clock } from './clock.js';
import type { Cpu } from './hardware.js';
import type { Thread } from './thread.js';
import type { Wait, Wakeup } from './wait.js';

export interface SchedulerParameters {
  readonly switchCycles: number;
  readonly timesliceCycles: number;
}

interface Seat {
  thread: Thread | undefined;
  /** The thread that this idle pair was woken for. */
  incoming: Thread | undefined;
  /** The pair is in the kernel or running a thread. */
  busy: boolean;
  since: number;
  sliceEnd: number;
}

const TICKS_PER_SLICE = 4;

export class Scheduler {
  onSwitch: ((thread: Thread | undefined) => void) | undefined = undefined;
  /** Called when a wait ends, which may be the host's doing. */
  onWake: (() => void) | undefined = undefined;
  switches = 0;
  private readonly seats: Seat[];
  private readonly ready: Thread[] = [];
  /** How to take each blocked thread off its queues and timer. */
  private readonly blocked = new Map<Thread, (() => void)[]>();
  private ticking = false;

  constructor(
    private readonly cpus: readonly Cpu[],
    private readonly clock: Clock,
    private readonly parameters: SchedulerParameters,
    private readonly random: Random,
  ) {
    this.seats = cpus.map(() => ({
      thread: undefined,
      incoming: undefined,
      busy: false,
      since: 0,
      sliceEnd: 0,
    }));
  }

  /** In nanoseconds. */
  get timeslice(): bigint {
    return this.clock.nanoseconds(this.parameters.timesliceCycles);
  }

  threadOn(cpu: number): Thread | undefined {
    return this.seats[cpu].thread;
  }

  /** Names a pair's thread from outside, for a replay, in which nothing is scheduled. */
  seat(cpu: number, thread: Thread | undefined): void {
    this.seats[cpu].thread = thread;
  }

  /** Cycles that a thread has spent on a pair. */
  cyclesOf(thread: Thread): number {
    return thread.cyclesRun + (thread.cpu ? thread.cpu.cycles - this.seats[thread.cpu.index].since : 0);
  }

  /** Makes a new or woken thread runnable. An idle pair takes it at once, its last one if possible. */
  admit(thread: Thread): void {
    const index = this.seats[thread.lastCpu].busy
      ? this.seats.findIndex(({ busy }) => !busy)
      : thread.lastCpu;
    if (index < 0) return this.enqueue(thread);
    this.seats[index].busy = true;
    this.seats[index].incoming = thread;
    this.cpus[index].wake(this.clock.cycle);
  }

  /** Gives a vacant pair its next thread. With none, the pair goes idle. */
  dispatch(cpu: Cpu): Thread | undefined {
    const seat = this.seats[cpu.index];
    const thread = seat.incoming ?? this.ready.shift();
    seat.incoming = undefined;
    seat.thread = thread;
    seat.busy = thread !== undefined;
    if (thread) {
      const { switchCycles, timesliceCycles } = this.parameters;
      cpu.load(thread.saved);
      cpu.spend(switchCycles);
      thread.cpu = cpu;
      thread.lastCpu = cpu.index;
      seat.since = cpu.cycles;
      seat.sliceEnd = cpu.cycles + timesliceCycles - this.random.below(timesliceCycles >> 2);
      this.switches++;
    }
    this.onSwitch?.(thread);
    return thread;
  }

  /** Takes a thread off its pair, for good unless it is admitted again. */
  vacate(thread: Thread): void {
    const { cpu } = thread;
    if (!cpu) return;
    thread.saved = cpu.save();
    thread.cyclesRun = this.cyclesOf(thread);
    thread.cpu = undefined;
    this.seats[cpu.index].thread = undefined;
  }

  block(thread: Thread, wait: Wait): void {
    this.vacate(thread);
    thread.waiting = wait;
    const undo = (wait.on ?? []).map((queue) => queue.subscribe(() => this.wake(thread, 'woken')));
    if (wait.until !== undefined)
      undo.push(this.clock.schedule(wait.until, () => this.wake(thread, 'timeout')));
    this.blocked.set(thread, undo);
  }

  wake(thread: Thread, wakeup: Wakeup): void {
    const undo = this.blocked.get(thread);
    if (!undo) return;
    for (const step of undo) step();
    this.blocked.delete(thread);
    thread.waiting = undefined;
    thread.wakeup = wakeup;
    this.admit(thread);
    this.onWake?.();
  }

  /** Gives up the rest of the timeslice. */
  endSlice(cpu: Cpu): void {
    this.seats[cpu.index].sliceEnd = 0;
  }

  /** Sends a thread to the back of the queue if its slice is over and another is waiting. */
  preemptIfDue(thread: Thread, cpu: Cpu): boolean {
    if (this.ready.length === 0 || cpu.cycles < this.seats[cpu.index].sliceEnd) return false;
    this.vacate(thread);
    this.enqueue(thread);
    return true;
  }

  private enqueue(thread: Thread): void {
    this.ready.push(thread);
    if (!this.ticking) this.tick();
  }

  /** The timer runs only while threads are waiting for a pair. */
  private tick(): void {
    this.ticking = this.ready.length > 0;
    if (!this.ticking) return;
    const { clock } = this;
    const expired = this.cpus.filter(
      ({ index }) => this.seats[index].thread && this.seats[index].sliceEnd <= clock.cycle,
    );
    for (const cpu of expired) cpu.interrupt();
    const period = clock.nanoseconds(this.parameters.timesliceCycles / TICKS_PER_SLICE) + 1n;
    clock.schedule(clock.monotonic + period, () => this.tick());
  }
}
