/**
 * A chip with a kernel on it, running one program. It advances in synchronous stretches, and where
 * those begin and end changes nothing in the run.
 */
import { wholeNumber } from '../common/checks.js';
import { Divergence } from '../follower/divergence.js';
import { OutOfMemory } from '../memory/frames.js';
import { Kernel, type Departure } from '../os/kernel.js';
import { allocatorFinder } from '../os/loader/allocators.js';
import { Symbolizer } from '../os/loader/symbols.js';
import type { Ending } from '../os/process.js';
import { Chip } from '../chip/chip.js';
import { Findings } from './findings.js';
import { INTERPRETER } from '../engine/interpreter.js';
import type { EngineName, Settings } from './options.js';
import type { Pair } from '../chip/pair.js';
import { EngineChoice } from './hooks/engine-choice.js';
import { Hooks } from './hooks/hooks.js';
import { attachProbes } from './hooks/probe-wiring.js';
import { watchesInstructions } from './hooks/probe.js';
import { Halt, type Attachment, type ToolHost } from './hooks/tool.js';
import { TranslatingEngine } from '../engine/translating-engine.js';
import { Places } from './report/places.js';
import { Trust } from './trust.js';

export type Outcome =
  | Ending
  | { readonly kind: 'diverged'; readonly divergence: Divergence }
  | { readonly kind: 'limit'; readonly limit: 'instructions' | 'memory' }
  | { readonly kind: 'deadlocked' | 'interrupted' | 'flagged' };

const TURNS_AT_ONCE = 256;
const STEPS_BETWEEN_TIME_CHECKS = 8;
const MILLISECOND = 1_000_000n;
const LONGEST_HOST_WAIT_MS = 60_000;

export class Machine implements ToolHost {
  readonly chip: Chip;
  readonly kernel: Kernel;
  readonly warnings: string[] = [];
  readonly findings: Findings;
  readonly trust: Trust;
  readonly hooks: Hooks;
  readonly engine: EngineName;
  /** One for each of the settings' tools. */
  readonly attachments: readonly Attachment[];
  readonly warn: (message: string) => void;
  outcome: Outcome | undefined = undefined;
  /** While it is set, the machine is waiting for the host and cannot advance. */
  suspension: Promise<void> | undefined = undefined;
  /** What to do first once the suspension is over. */
  private afterSuspension: (() => void) | undefined = undefined;
  private hostTimer: NodeJS.Timeout | undefined = undefined;
  private readonly services = new Map<object | symbol, unknown>();

  constructor(
    readonly settings: Settings,
    onWarning?: (message: string) => void,
  ) {
    const { layout, mode, probes, tools, maxInstructions } = settings;
    const warn = (this.warn = (message) => {
      this.warnings.push(message);
      onWarning?.(message);
    });
    this.findings = new Findings(settings.onFinding);
    this.chip = new Chip({
      ...settings,
      engine: INTERPRETER,
      offsets: layout.offsets,
      hasBlocks: layout.diversity === 'block' && mode !== 'single',
    });
    this.trust = new Trust(settings.trust, settings.executable, this.chip.spaces[0]);
    if (this.chip.counterparts) this.chip.counterparts.trusts = (pc) => this.trust.covers(pc);
    this.kernel = new Kernel(this.chip, { ...settings, warn });
    this.findAllocator();
    this.chip.timeAt = (cycle) => Number(this.kernel.process.clock.timeAt(cycle));
    this.chip.leaderAllowance[0] = maxInstructions;

    const choice = new EngineChoice(this.chip.cores, settings.engine);
    this.hooks = new Hooks(this.chip, this.kernel, () => choice.requireInterpreter());
    this.attachments = tools.map((tool) =>
      choice.follow(tool.name, () => {
        if (tool.needsInterpreter) choice.requireInterpreter();
        const attachment = tool.attach(this);
        if (watchesInstructions(attachment.probes ?? [])) choice.requireInterpreter();
        return attachment;
      }),
    );
    choice.follow('a tool', () => this.hooks.onReady?.());
    this.attachments.forEach((each, index) => choice.follow(tools[index].name, () => each.ready?.()));
    const allProbes = [...this.attachments.flatMap((each) => each.probes ?? []), ...probes];
    choice.follow('a probe', () => attachProbes(allProbes, this));
    this.engine = choice.choose();
    if (this.engine === 'translator') this.chip.engine = new TranslatingEngine(this.chip, layout.offsets);
    if (mode !== 'single') layout.warnings.forEach(warn);
  }

  readonly peek: ToolHost['peek'] = (address, sizeBytes) =>
    this.chip.spaces[0].peek(
      wholeNumber('address', address, 0),
      wholeNumber('number of bytes', sizeBytes, 0),
    );

  readonly backtrace: ToolHost['backtrace'] = (core) => {
    const { hart } = this.chip.cpus[wholeNumber('core', core, 0, this.chip.cpus.length - 1)].leader;
    return this.service(Places, () => new Places(this)).backtrace('leader', hart, hart.pc);
  };

  readonly service = <Service>(key: object | symbol, make: () => Service): Service => {
    if (!this.services.has(key)) this.services.set(key, make());
    return this.services.get(key) as Service;
  };

  /** The clock of the core that is furthest ahead. */
  get cycles(): number {
    return Math.max(...this.chip.cores.map((core) => core.cycles));
  }

  private get cameToAnEnd(): boolean {
    return this.outcome?.kind !== 'interrupted' && this.outcome?.kind !== 'limit';
  }

  start(): Promise<void> {
    return this.kernel.process.start();
  }

  /** Runs until the host's clock reaches `hostDeadlineMs` or the machine's reaches `cycle`, or it ends or is suspended. */
  advance(hostDeadlineMs: number, cycle = Infinity): void {
    this.guarded(() => {
      const resume = this.suspension ? undefined : this.afterSuspension;
      if (resume) this.afterSuspension = undefined;
      resume?.();
      for (let steps = 1; !this.outcome && !this.suspension; steps++) {
        this.step(cycle === Infinity ? TURNS_AT_ONCE : 0);
        if (cycle !== Infinity && this.cycles >= cycle) return;
        if (steps % STEPS_BETWEEN_TIME_CHECKS === 0 && performance.now() >= hostDeadlineMs) return;
      }
    });
  }

  /** Ends the run where it stands. */
  interrupt(): void {
    this.guarded(() => this.end({ kind: 'interrupted' }));
  }

  close(): Promise<void> {
    clearTimeout(this.hostTimer);
    return this.kernel.process.close();
  }

  private findAllocator(): void {
    const { allocator, blocks } = this.chip.counterparts ?? {};
    if (!allocator || !blocks) return;
    const { program, libraries } = this.settings.executable;
    allocator.functionAt = allocatorFinder(this.chip.spaces[1], new Symbolizer(program, libraries));
    blocks.onFull = () =>
      this.kernel.process.warn(
        'The table of heap blocks is full, so blocks at new addresses have only the protection of --diversity fine. With fewer --pairs, each has a larger share of it.',
      );
  }

  /** Does the next thing that is due, after any of `routineTurns` that the engine can take by itself. */
  private step(routineTurns: number): void {
    const { chip } = this;
    const { clock } = this.kernel.process;
    const timer = clock.nextTimerCycle * chip.config.issueWidth;
    chip.engine.runTurns(routineTurns, timer);
    const core = chip.next();
    if (core === undefined) return this.idle();
    if (core.clock.now >= timer) return clock.advanceTo(core.cycles);
    const pair = chip.cpus[core.index];
    // An `ecall` retires only as the kernel takes it.
    const retires = pair.state === 'kernel' ? core.trap?.kind === 'ecall' : core.isLeader;
    if (retires && chip.leaderAllowance[0] <= 0) return this.end({ kind: 'limit', limit: 'instructions' });
    if (pair.state !== 'kernel') return chip.run(core, timer);
    if (retires) chip.leaderAllowance[0]--;
    this.depart(pair, this.kernel.enter(pair, pair.takeTrap()));
  }

  private depart(pair: Pair, departure: Departure): void {
    const { ending } = this.kernel.process;
    if (typeof departure !== 'string')
      return this.suspend(departure, () => this.depart(pair, this.kernel.proceed(pair)));
    pair.leaveKernel(departure === 'user');
    if (ending) this.end(ending);
  }

  /** No thread can run. Time skips to the next timer, unless the host might wake a thread before then. */
  private idle(): void {
    const { clock, threads, scheduler } = this.kernel.process;
    const timer = clock.untilNextTimer;
    const listening = [...threads.values()].some(({ waiting }) => waiting?.external);
    if (timer !== undefined && (!listening || timer < MILLISECOND)) return clock.skip(timer);
    if (!listening) return this.end({ kind: 'deadlocked' });

    const began = process.hrtime.bigint();
    const woken = new Promise<void>((resolve) => {
      scheduler.onWake = resolve;
      if (timer === undefined) return;
      this.hostTimer = setTimeout(resolve, Math.min(Number(timer / MILLISECOND) + 1, LONGEST_HOST_WAIT_MS));
    });
    this.suspend(woken, () => {
      clearTimeout(this.hostTimer);
      const elapsed = process.hrtime.bigint() - began;
      clock.skip(timer !== undefined && timer < elapsed ? timer : elapsed);
    });
  }

  private suspend(until: Promise<unknown>, then: () => void): void {
    const release = (): void => void (this.suspension = undefined);
    this.afterSuspension = then;
    this.suspension = until.then(release, release);
  }

  /** However a run ends, the followers first check what their leaders have done. */
  private end(outcome: Outcome): void {
    this.chip.catchUp();
    this.outcome = outcome;
  }

  private guarded(action: () => void): void {
    if (this.outcome) return;
    try {
      action();
    } catch (error) {
      if (error instanceof Divergence) this.outcome = { kind: 'diverged', divergence: error };
      else if (error instanceof OutOfMemory) this.outcome = { kind: 'limit', limit: 'memory' };
      else if (error instanceof Halt) this.outcome = { kind: 'flagged' };
      else throw error;
    }
    if (!this.outcome) return;
    // A run that was cut short may not have loaded the library yet.
    if (this.cameToAnEnd) this.trust.warnings().forEach(this.warn);
    this.finishTools(this.outcome);
  }

  private finishTools(outcome: Outcome): void {
    for (const attachment of this.attachments) {
      try {
        attachment.finish?.(outcome);
      } catch (error) {
        if (!(error instanceof Halt)) throw error;
      }
    }
  }
}
