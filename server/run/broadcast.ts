/**
 * A run that tells of itself ten times a second and takes controls. It lives on the thread that simulates.
 * It tells less often while the server is behind, so that news never piles up between the two threads.
 */
import { DremError } from '../../src/common/errors.js';
import { readCapacities, readMappings, readPairs, readThreads } from '../../src/machine/gauges.js';
import { Machine } from '../../src/machine/machine.js';
import { resolveOptions, type RunOptions } from '../../src/machine/options.js';
import type { Report } from '../../src/machine/report/report.js';
import { MachineRun } from '../../src/machine/run.js';
import { LISTED_MAPPINGS, type RunNews } from '../protocol/events.js';
import type { Control, Speed } from '../protocol/requests.js';
import { Activity } from './activity.js';
import { explainRun, type Repeat } from './explanation.js';
import { Pacer } from './pacer.js';

const TICK_MS = 100;
const SHOWN_THREADS = 64;

/** What the server sends to a simulation: a client's control, or word that its last counters were passed on. */
export type Command = Control | { readonly type: 'heard' };

export interface BroadcastOptions {
  readonly options: RunOptions;
  readonly speed: Speed;
  readonly tell: (news: RunNews) => void;
  /** The last news of a run that has a report. */
  readonly conclude: (report: Report) => RunNews[];
  /** With it, an alarm or a crash is explained. */
  readonly repeat?: Repeat;
}

export function failureOf(error: unknown): RunNews {
  const { message } = error as Error;
  return {
    type: 'failed',
    message: error instanceof DremError ? message : `This is a fault in drem itself: ${message}`,
  };
}

function waitsForHost({ suspension, kernel }: Machine): boolean {
  if (!suspension) return false;
  const threads = [...kernel.process.threads.values()];
  return threads.every(({ cpu }) => !cpu) && threads.some(({ waiting }) => waiting?.external);
}

export class Broadcast {
  readonly run: MachineRun;
  /** Settles once the last news has been told. */
  readonly done: Promise<void>;
  private readonly activity = new Activity();
  private readonly pacer: Pacer;
  private readonly tell: (news: RunNews) => void;
  /** By type: the last news of those that are told only when they change. */
  private readonly told = new Map<string, string>();
  /** The server has yet to pass on the last counters. */
  private unheard = false;
  private stopped = false;
  /** While the machine has finished and the clock has yet to get there: lets the last news go. */
  private release: (() => void) | undefined = undefined;

  /** The run waits for its first `resume` or `step`. */
  constructor({ options, speed, tell, conclude, repeat }: BroadcastOptions) {
    this.tell = tell;
    const settings = resolveOptions({
      ...options,
      probes: [...(options.probes ?? []), this.activity.probe],
      onFinding(finding) {
        options.onFinding?.(finding);
        tell({ type: 'finding', finding });
      },
    });
    const machine = new Machine(settings, (message) => {
      options.onWarning?.(message);
      tell({ type: 'warning', message });
    });
    this.activity.listenToRaces(machine);
    this.run = new MachineRun(machine);
    this.pacer = new Pacer(this.run, speed, () => this.pacer.paused && this.update());
    this.run.onState(() => this.tellState());

    const { mode, pairs, seed, layout, strict, memoryModel } = settings;
    const tools = settings.tools.map(({ name }) => name);
    const capacities = readCapacities(machine);
    tell({
      type: 'machine',
      machine: { mode, pairs, seed, diversity: layout.diversity, strict, memoryModel, tools, capacities },
    });
    const timer = setInterval(() => {
      if (!this.unheard) this.update();
      this.pacer.tick(TICK_MS / 1000);
      this.releaseIfDue();
    }, TICK_MS);
    this.done = this.run.report
      .then(async (report) => {
        const explanation = await explainRun(report, repeat);
        if (report.outcome !== 'interrupted')
          await new Promise<void>((resolve) => ((this.release = resolve), this.releaseIfDue()));
        this.tellProgress();
        return [...explanation, ...conclude(report)];
      })
      .finally(() => clearInterval(timer))
      .catch((error) => [failureOf(error)])
      .then((news) => news.forEach((each) => tell(each)));
  }

  control(control: Exclude<Command, { type: 'input' }>): void {
    if (control.type === 'heard') return void (this.unheard = false);
    if (control.type === 'stop') return this.stop();
    if (control.type === 'step') this.pacer.step(control.cycles, control.exact ?? false);
    else if (control.type === 'speed') this.pacer.setSpeed(control.speed);
    else this.pacer[control.type]();
    this.releaseIfDue();
    if (this.pacer.still) this.update();
    else this.tellState();
  }

  /** A run that has already finished is concluded at once. */
  stop(): void {
    this.stopped = true;
    this.run.stop();
    this.releaseIfDue();
  }

  private releaseIfDue(): void {
    if (!this.release || (!this.stopped && this.pacer.clock < this.run.machine.cycles)) return;
    this.release();
    this.release = undefined;
  }

  /** The state comes last, so that whoever sees `paused` has the counters of that moment. */
  private update(): void {
    this.tellProgress();
    this.tellState();
  }

  private tellState(): void {
    const { still, speed } = this.pacer;
    const { state, machine } = this.run;
    if (state !== 'running' && state !== 'paused' && !this.release) return;
    const awaitsInput = state === 'running' && waitsForHost(machine);
    this.tellChange({ type: 'state', state: still ? 'paused' : 'running', speed, awaitsInput });
  }

  private tellProgress(): void {
    const { machine } = this.run;
    const threads = readThreads(machine);
    const omitted = Math.max(threads.length - SHOWN_THREADS, 0);
    const pairs = readPairs(machine).map((gauge, pair) => ({ ...gauge, since: this.activity.since(pair) }));
    this.tellChange({ type: 'mappings', mappings: readMappings(machine, LISTED_MAPPINGS) });
    this.tellChange({ type: 'threads', threads: { items: threads.slice(0, SHOWN_THREADS), omitted } });
    for (const news of this.activity.take()) this.tell(news);
    this.tellChange({ type: 'counters', counters: this.run.counters(), pairs, clock: this.pacer.clock });
  }

  private tellChange(news: RunNews): void {
    const text = JSON.stringify(news);
    if (this.told.get(news.type) === text) return;
    this.told.set(news.type, text);
    this.unheard ||= news.type === 'counters';
    this.tell(news);
  }
}
