/** Follows the value that a run was stopped for back to the write that made it, as one would with watchpoints. */
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { Places, type BacktraceFrame } from '../../machine/report/places.js';
import { EXECUTE } from '../../memory/address-space.js';
import { Timeline, type TimelineOptions } from '../timeline/timeline.js';
import { EXPLANATION_VERSION, type ExplainedStep, type Explanation, type InputBytes } from './explanation.js';
import { Suspects, type Holder } from './suspects.js';
import { Trail, type Hop } from './trail.js';

export type ExplainOptions = Pick<TimelineOptions, 'recording' | 'program'>;

/** A counter's trail goes back through every increment. */
const MAX_HOPS = 400;
/** Where these have source lines, the line to show is still their caller's. */
const LIBRARY_FUNCTION =
  /^_*(p?readv?|recv(from|msg)?|write|syscall\d?|mem(cpy|move|set)|st[rp]n?(cpy|cat)|f?gets|fread|v?sn?printf|longjmp|start|start_main|libc_start.*)$/;

/** Rejects with a `DremError` for a bad recording, or one that has neither an alarm nor a crash. */
export async function explain(options: ExplainOptions): Promise<Explanation> {
  const timeline = Timeline.open(options);
  try {
    return await new Walk(timeline).fromEnding();
  } finally {
    await timeline.close();
  }
}

class Walk {
  private readonly places: Places;
  private readonly suspects: Suspects;
  private readonly trail: Trail;
  private readonly steps: ExplainedStep[] = [];
  private readonly input: InputBytes[] = [];
  /** The steps that are writes, and whether each replaced a pointer. */
  private readonly writes: { readonly index: number; readonly replacesPointer: boolean }[] = [];
  private hopsLeft = MAX_HOPS;

  constructor(private readonly timeline: Timeline) {
    this.places = new Places(timeline.stage.machine);
    this.suspects = new Suspects(timeline);
    this.trail = new Trail(timeline, this.suspects);
  }

  async fromEnding(): Promise<Explanation> {
    const { timeline } = this;
    const thread = this.stoppedThread();
    await timeline.forward({});
    const pc = Number(timeline.registers(thread)?.pc);
    // The jump that left the code is what misused a value.
    if (!timeline.stage.machine.chip.spaces[0].permits(pc, 2, EXECUTE))
      await timeline.backward({ instruction: (runner) => runner === thread || undefined });
    const { holder, message } = this.suspects.misused(thread);
    this.note(thread, { kind: 'use', message });
    if (holder) await this.follow(holder, true);
    return {
      version: EXPLANATION_VERSION,
      steps: this.steps,
      fault: this.fault(),
      input: joined(this.input),
    };
  }

  private stoppedThread(): number {
    const { recording, replicas } = this.timeline.stage;
    const { divergence, crash, outcome } = recording.report;
    if (divergence && replicas === 1)
      throw new DremError(
        'No log orders the followers in mode unordered.',
        'Record the run with --mode drem.',
      );
    const stopped = divergence ?? crash;
    if (stopped) return stopped.thread;
    throw new DremError(
      `${printable(recording.path)} has no divergence or crash to explain: its outcome is "${outcome}".`,
      'To look at the run, use drem replay --gdb.',
    );
  }

  /** A value that was written in pieces is told by its last piece. The others are followed only for their input. */
  private async follow(start: Holder, tells: boolean): Promise<void> {
    const branches: { time: number; part: Holder }[] = [];
    for (let holder: Holder | undefined = start; holder;) {
      const hop: Hop | undefined = this.hopsLeft-- > 0 ? await this.trail.hop(holder) : undefined;
      if (!hop) {
        if (tells)
          this.conclude(
            this.hopsLeft < 0
              ? `The trail is longer than ${MAX_HOPS} steps, and is left here.`
              : 'Nothing wrote it before that.',
          );
        break;
      }
      const { thread, step, input, replacesPointer, rest = [] } = hop;
      if (tells && replacesPointer !== undefined)
        this.writes.push({ index: this.steps.length, replacesPointer });
      if (tells && step) this.note(thread, step);
      if (input) this.input.push(input);
      // What is left of a sound pointer holds no input.
      if (!replacesPointer) branches.push(...rest.map((part) => ({ time: this.timeline.time, part })));
      holder = hop.from;
    }
    for (const { time, part } of branches) {
      if (this.hopsLeft <= 0) return;
      await this.timeline.seek(time);
      await this.follow(part, false);
    }
  }

  private conclude(sentence: string): void {
    const last = this.steps[this.steps.length - 1];
    this.steps[this.steps.length - 1] = { ...last, message: `${last.message} ${sentence}` };
  }

  private note(thread: number, step: Pick<ExplainedStep, 'kind' | 'message'>): void {
    const { pc = 0n, x = [] } = this.timeline.registers(thread) ?? {};
    const backtrace = this.places.backtrace(
      'leader',
      { address: (register, offset) => Number(x[register] ?? 0) + offset },
      pc,
    );
    const { instructions } = this.timeline;
    this.steps.push({
      ...step,
      thread,
      instructions,
      at: this.places.code('leader', pc),
      source: ownLines(backtrace),
      backtrace,
    });
  }

  /**
   * The latest write over a pointer, or else the latest write. A function that stores a value and loads it again has
   * only kept it, unless no other write is to blame.
   */
  private fault(): number | null {
    const { steps, writes } = this;
    const isKept = ({ index }: { index: number }): boolean =>
      steps[index].kind === 'store' &&
      /^f?sd .*\((sp|s0)\)/.test(steps[index].at.instruction ?? '') &&
      steps[index].at.symbol === steps[index - 1].at.symbol;
    const candidates = writes.filter((write) => !isKept(write));
    return (
      (candidates.find(({ replacesPointer }) => replacesPointer) ?? candidates.at(0) ?? writes.at(-1))
        ?.index ?? null
    );
  }
}

function ownLines(backtrace: readonly BacktraceFrame[]): BacktraceFrame[] {
  const main = backtrace.findIndex(({ symbol }) => symbol === 'main');
  const instruction = backtrace[0].instruction ?? '';
  // Where the return address is the bad value, the callers are the attacker's invention.
  const frames = backtrace.slice(0, instruction === 'jalr zero, 0(ra)' ? 1 : main < 0 ? undefined : main + 1);
  const own = frames.filter(({ file, symbol }) => file !== null && !LIBRARY_FUNCTION.test(symbol ?? ''));
  return own.filter(({ guessed }, index) => index === 0 || !(guessed || instruction.startsWith('ld ra,')));
}

/** Ranges that touch become one. */
function joined(ranges: readonly InputBytes[]): InputBytes[] {
  const result: InputBytes[] = [];
  for (const range of ranges.toSorted((a, b) => a.descriptor - b.descriptor || a.first - b.first)) {
    const last = result.at(-1);
    if (last?.descriptor === range.descriptor && range.first <= last.last + 1)
      result[result.length - 1] = { ...last, last: Math.max(last.last, range.last) };
    else result.push(range);
  }
  return result;
}
