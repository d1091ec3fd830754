/**
 * A recording that can be travelled in both directions. To go back is to restore a checkpoint and play forwards. Long
 * journeys give way to the event loop, and end early, at some consistent time, once their signal is aborted.
 */
import { setImmediate } from 'node:timers/promises';
import { DremError } from '../../common/errors.js';
import { registersIn, type Registers } from '../../machine/registers.js';
import { OutOfMemory, PAGE_BYTES } from '../../memory/frames.js';
import { recorderFrom, specOf } from '../../tools/recorders/catalog.js';
import { Recording } from '../../tools/recorders/recording.js';
import { Mismatch } from '../../tools/recorders/replay/mismatch.js';
import type { ReplayCore } from '../../tools/recorders/replay/replay-core.js';
import { Stage } from '../../tools/recorders/replay/stage.js';
import { Checkpoints, type Checkpoint } from './checkpoints.js';
import { Player, type Hit, type Output, type Watcher } from './player.js';

export interface TimelineOptions {
  /** The path of the recording. */
  readonly recording: string;
  /** Where the executable is now, if it has moved. */
  readonly program?: string;
  /** Chooses among the orders that the log allows. */
  readonly scheduleSeed?: number;
  readonly output?: Output;
  /** The memory that checkpoints may take. Two are kept whatever they take. */
  readonly budgetBytes?: number;
  /** The least time between two regular checkpoints. */
  readonly spacingSteps?: number;
}

const SPACING_STEPS = 500_000;
/** A checkpoint compares every page, which takes about as long as a few steps. This keeps that a small share. */
const STEPS_PER_PAGE = 32;
/** More checkpoints are taken this far before a search back begins, since most such searches are short. */
const NEAR_STEPS = [16_384, 256];
/** For the same reason it looks through stretches that grow, each of which ends where the one before began. */
const FIRST_SPAN_STEPS = 16;
const SPAN_GROWTH = 16;
/** The event loop gets a turn this often. Stopping at a hit counts as several steps. */
const SLICE_STEPS = 50_000;
const HIT_STEPS = 8;

export class Timeline {
  readonly checkpoints: Checkpoints;
  /** The time at which the program is about to run its first instruction. */
  readonly start: number;
  private readonly player: Player;
  private sinceYield = 0;
  /** No checkpoint is needed before this time. */
  private due = 0;

  /** Throws a `DremError` for a bad file or a changed program. */
  static open(options: TimelineOptions): Timeline {
    const recording = new Recording(options.recording);
    try {
      const { scheduleSeed } = options;
      const stage = new Stage(recording, recording.program(options.program), {
        followers: true,
        scheduleSeed,
      });
      return new Timeline(stage, options);
    } catch (error) {
      recording.close();
      throw error;
    }
  }

  private constructor(
    readonly stage: Stage,
    private readonly options: TimelineOptions,
  ) {
    const { name, settings } = stage.recording.header.recorder;
    this.player = new Player(stage, recorderFrom(specOf(name, settings)).replay(stage), options.output);
    const { blocks, allocator } = stage.machine.chip.counterparts ?? {};
    const heap = blocks && allocator ? [blocks, allocator] : [];
    this.checkpoints = new Checkpoints(stage, [this.player, ...heap], options.budgetBytes);
    this.player.run(1, {});
    if (this.threads.length === 0)
      throw new DremError('The recorded run ended before its first instruction.', 'Record a longer run.');
    this.start = this.time;
    this.checkpoints.take(this);
  }

  get time(): number {
    return this.player.time;
  }

  get instructions(): number {
    return this.player.instructions;
  }

  get atEnd(): boolean {
    return this.time >= this.player.end;
  }

  /** The living threads. */
  get threads(): number[] {
    return [...this.stage.kernel.registers.states.keys()].sort((a, b) => a - b);
  }

  /** The one that ran last. */
  get thread(): number {
    return this.player.thread;
  }

  registers(thread: number, replica = 0): Registers | undefined {
    const state = this.coreOf(thread)?.cores[replica].hart.state;
    const bytes = state ?? this.stage.kernel.registers.states.get(thread)?.[replica];
    return bytes && registersIn(bytes);
  }

  /** Memory as a thread sees it, with the stores that are still in its buffer. Undefined unless it is all mapped. */
  read(thread: number, replica: number, address: number, length: number): Uint8Array | undefined {
    const bytes = this.stage.machine.chip.spaces[replica].peek(address, length);
    for (const store of (bytes && this.coreOf(thread)?.units[replica].buffer.stores) ?? []) {
      for (let i = 0; bytes && i < store.sizeBytes; i++) {
        const at = store.address + i - address;
        if (at >= 0 && at < length) bytes[at] = (i < 4 ? store.low : store.high) >> (8 * (i & 3));
      }
    }
    return bytes;
  }

  /** Plays to the next hit, as `Player.run` does. */
  async forward<Reason>(
    watcher: Watcher<Reason>,
    signal?: AbortSignal,
    until = Infinity,
  ): Promise<Hit<Reason> | undefined> {
    while (this.time < until && !this.atEnd && !signal?.aborted) {
      const hit = this.play(until, watcher);
      if (this.sinceYield >= SLICE_STEPS) await this.breathe();
      if (hit) return hit;
    }
    if (this.time > this.player.end) await this.seek(this.player.end);
    return undefined;
  }

  /** Goes to a time, or as near as history allows. */
  async seek(time: number, signal?: AbortSignal): Promise<void> {
    const goal = Math.min(time, this.player.end);
    const checkpoint = this.checkpoints.before(goal);
    if (goal < this.time || checkpoint.time > this.time) this.restore(checkpoint);
    await this.forward({}, signal, goal);
  }

  /** Goes to where the leaders have retired this many instructions between them. */
  async seekInstruction(count: number, signal?: AbortSignal): Promise<void> {
    await this.seek(this.checkpoints.latest(({ instructions }) => instructions < count).time);
    while (this.instructions < count && !this.atEnd && !signal?.aborted)
      await this.forward({}, signal, this.time + count - this.instructions);
  }

  /** Goes back to just before the latest earlier step that is a hit. If there is none, it goes to the start. */
  async backward<Reason>(watcher: Watcher<Reason>, signal?: AbortSignal): Promise<Hit<Reason> | undefined> {
    let until = this.time;
    for (const distance of NEAR_STEPS) {
      if (until - this.checkpoints.before(until - 1).time <= 2 * distance) continue;
      await this.seek(until - distance, signal);
      this.checkpoints.take(this);
    }
    for (let span = FIRST_SPAN_STEPS; until > this.start && !signal?.aborted; span *= SPAN_GROWTH) {
      const from = Math.max(this.checkpoints.before(until - 1).time, until - span);
      await this.seek(from, signal);
      let last: Hit<Reason> | undefined;
      while (this.time < until && !signal?.aborted) {
        const hit = this.play(until, watcher);
        last = hit ?? last;
        // The step is taken with only the question that has yet to be asked of it.
        if (hit?.time === this.time) last = this.play(hit.time + 1, { visit: watcher.visit }) ?? last;
        if (this.sinceYield >= SLICE_STEPS) await this.breathe();
      }
      if (signal?.aborted) return undefined;
      if (last) return this.seek(last.time).then(() => last);
      until = from;
    }
    await this.seek(until);
    return undefined;
  }

  async close(): Promise<void> {
    this.player.close();
    this.stage.recording.close();
    await this.stage.machine.close();
  }

  private play<Reason>(until: number, watcher: Watcher<Reason>): Hit<Reason> | undefined {
    const { player, checkpoints, time } = this;
    if (time >= this.due) {
      const latest = checkpoints.before(time).time;
      if (time >= latest + this.spacing) checkpoints.take(this);
      this.due = checkpoints.before(time).time + this.spacing;
    }
    try {
      return player.run(Math.min(until, this.due, time + SLICE_STEPS), watcher);
    } catch (error) {
      // History ends before the move that failed, which has left the machine in no state to look at.
      player.end = player.time;
      this.restore(checkpoints.before(player.time));
      throw error instanceof OutOfMemory
        ? new Mismatch('it needs more memory than the recorded run had')
        : error;
    } finally {
      this.sinceYield += Math.max(player.time - time, HIT_STEPS);
    }
  }

  private get spacing(): number {
    const { spaces } = this.stage.machine.chip;
    const pages =
      spaces.reduce((sum, { frames }) => sum + frames.sizeBytes - frames.freeBytes, 0) / PAGE_BYTES;
    return this.options.spacingSteps ?? Math.max(SPACING_STEPS, pages * STEPS_PER_PAGE);
  }

  private restore(checkpoint: Checkpoint): void {
    this.checkpoints.restore(checkpoint);
    this.due = 0;
  }

  private async breathe(): Promise<void> {
    this.sinceYield = 0;
    await setImmediate();
  }

  private coreOf(thread: number): ReplayCore | undefined {
    return this.stage.cores.find(({ index }) => this.stage.kernel.threadOn(index)?.index === thread);
  }
}
