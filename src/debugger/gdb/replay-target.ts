/**
 * A recording as GDB's target. GDB takes a RISC-V watchpoint to fire before its access, and steps over that itself. So
 * going forwards a watchpoint stops just before the step, and going backwards just after it.
 */
import { DremError } from '../../common/errors.js';
import type { Machine } from '../../machine/machine.js';
import type { Registers } from '../../machine/registers.js';
import { SIGNALS } from '../../os/signals/numbers.js';
import type { Watcher } from '../timeline/player.js';
import type { Timeline } from '../timeline/timeline.js';
import type { Visit } from '../timeline/visits.js';
import { stopAtEnding, type Describe, type Resumption, type Stop, type Target } from './target.js';

/** Stands among the stops for a step of the thread that is being followed. */
const STEP = 'step';
type Reason = Stop | typeof STEP;

export class ReplayTarget implements Target {
  readonly machine: Machine;
  /** Settles once no journey is under way. */
  idle: Promise<unknown> = Promise.resolve();
  private journey = new AbortController();

  constructor(
    private readonly timeline: Timeline,
    private readonly describe: Describe,
  ) {
    this.machine = timeline.stage.machine;
  }

  get threads(): number[] {
    return this.timeline.threads;
  }

  get instructions(): number {
    return this.timeline.instructions;
  }

  get stop(): Stop {
    const { timeline, threads } = this;
    const { report } = timeline.stage.recording;
    const here = { thread: timeline.thread };
    const ending = { ...here, reason: 'history-ends', message: this.describe(report, false) } as const;
    const stop = timeline.atEnd ? (stopAtEnding(report, this.describe) ?? ending) : here;
    return threads.includes(stop.thread) ? stop : { ...stop, thread: threads.at(0) ?? 0 };
  }

  registers(thread: number, replica: number): Registers | undefined {
    return this.timeline.registers(thread, replica);
  }

  read(thread: number, replica: number, address: number, length: number): Uint8Array | undefined {
    return this.timeline.read(thread, replica, address, length);
  }

  why(): string[] {
    return this.describe(this.timeline.stage.recording.report, true);
  }

  interrupt(): void {
    this.journey.abort();
  }

  readonly seek = (count: number): Promise<void> =>
    this.travel((signal) => this.timeline.seekInstruction(count, signal));

  resume(how: Resumption, stopped: (stop: Stop) => void): void {
    const journey = this.travel(async (signal) => {
      const stop = await (how.isBackward ? this.backward(how, signal) : this.forward(how, signal));
      return (
        stop ??
        this.blamedOn(how.alone, signal.aborted ? { ...this.stop, signal: SIGNALS.SIGINT } : this.stop)
      );
    });
    void journey.then(stopped, (error: unknown) => {
      if (!(error instanceof DremError)) throw error;
      stopped({ thread: this.stop.thread, reason: 'history-ends', message: [error.message] });
    });
  }

  private travel<Result>(go: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    this.journey = new AbortController();
    const result = go(this.journey.signal);
    this.idle = result.catch(() => {});
    return result;
  }

  /** GDB cannot be told that a thread has stopped which it did not resume. */
  private blamedOn(alone: number | undefined, stop: Stop): Stop {
    return alone !== undefined && this.threads.includes(alone) ? { ...stop, thread: alone } : stop;
  }

  /**
   * GDB steps a thread by letting it run alone to a breakpoint. That one is stopped as it arrives there, before another
   * has a turn in which to pass a breakpoint unseen.
   */
  private async forward(how: Resumption, signal: AbortSignal): Promise<Stop | undefined> {
    const { timeline } = this;
    const followed = how.stepping ?? how.alone;
    const watcher = watcherFor(how, followed);
    for (;;) {
      let hit = await timeline.forward(watcher, signal);
      if (hit?.reason === STEP && hit.time === timeline.time)
        hit =
          (await timeline.forward({ ...watcher, instruction: undefined }, undefined, hit.time + 1)) ?? hit;
      if (!hit || (timeline.atEnd && hit.time === timeline.time)) return undefined;
      if (hit.reason !== STEP) {
        if (typeof hit.reason.reason === 'object') await timeline.seek(hit.time);
        return hit.reason;
      }
      const pc = followed === undefined ? undefined : timeline.registers(followed)?.pc;
      // The thread has exited.
      if (followed === undefined || pc === undefined) return undefined;
      if (how.traps.breakpoints.has(Number(pc))) return { thread: followed, reason: 'breakpoint' };
      if (how.stepping !== undefined) return { thread: followed };
    }
  }

  private async backward(how: Resumption, signal: AbortSignal): Promise<Stop | undefined> {
    const { timeline } = this;
    const { stepping } = how;
    const hit = await timeline.backward(watcherFor(how, stepping), signal);
    if (!hit) return signal.aborted ? undefined : { thread: this.stop.thread, reason: 'history-begins' };
    if (hit.reason === STEP) {
      // Before a thread's first step, it does not exist.
      if (stepping !== undefined && timeline.registers(stepping)) return { thread: stepping };
      await timeline.seek(hit.time + 1);
      return { thread: stepping ?? timeline.thread, reason: 'history-begins' };
    }
    if (typeof hit.reason.reason === 'object') await timeline.seek(hit.time + 1);
    return this.threads.includes(hit.reason.thread)
      ? hit.reason
      : { ...hit.reason, thread: this.stop.thread };
  }
}

function watcherFor(
  { traps, alone, stepping, isBackward }: Resumption,
  followed: number | undefined,
): Watcher<Reason> {
  const { breakpoints, watchpoints, passed } = traps;
  const isSeen = (thread: number): boolean => alone === undefined || thread === alone;
  const watch = (thread: number, address: number, sizeBytes: number, isWrite: boolean): Stop | undefined => {
    const reason = isSeen(thread) ? traps.watching(address, sizeBytes, isWrite) : undefined;
    return reason && { thread, reason };
  };
  const instruction: Watcher<Reason>['instruction'] = (thread, { pc, instruction }) => {
    // An `ecall` is over only when the kernel returns from it.
    if (thread === followed) return instruction.name === 'ecall' ? undefined : STEP;
    return breakpoints.has(pc) && isSeen(thread) && !(isBackward && stepping !== undefined)
      ? { thread, reason: 'breakpoint' }
      : undefined;
  };
  const visit = ({ copies, resumed }: Visit): Reason | undefined => {
    for (const { thread, address, sizeBytes, isWrite } of copies) {
      const stop = watch(thread, address, sizeBytes, isWrite);
      if (stop) return stop;
    }
    if (!resumed) return undefined;
    const { thread, signal, before, after } = resumed;
    if (signal !== undefined && !isBackward && !passed.has(signal) && isSeen(thread))
      return { thread, signal };
    return thread === followed && before.pc !== after.pc ? STEP : undefined;
  };
  return {
    instruction: followed !== undefined || breakpoints.size > 0 ? instruction : undefined,
    access: watchpoints.size > 0 ? watch : undefined,
    visit,
  };
}
