/**
 * Post-silicon validation (Mammo et al., 2015): each core logs its accesses with their sequence tags and their
 * lines' store counts. When a log is nearly full the cores drain, and software checks the epoch.
 */
import { WAIT } from '../../../common/core-clock.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import type { Probe } from '../../../machine/hooks/probe.js';
import type { Attachment, Tool } from '../../../machine/hooks/tool.js';
import { choice, count, kind, type Option, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import { AccessStream, type Access, type AccessSink } from '../graph/access-stream.js';
import { addViolation, framesOf } from '../graph/violation.js';
import { memorySystemOf } from '../hardware/memory-system.js';
import { AccessLog, FORWARDED_LOAD, MAX_STORE_COUNT } from './access-log.js';
import { Analysis } from './analysis.js';
import { LOG_MODELS } from './log-format.js';
import { LogWriter } from './log-writer.js';
import { StoreCounts } from './store-counts.js';

const NAME = 'post-silicon';
const save: Option<string | undefined> = {
  about: 'keep the logs in this file, for drem faults check-log',
  fallback: undefined,
  parse: (_what, path) => path,
};
const OPTIONS = {
  model: choice("the memory model to check; machine means the run's own", 'machine', ...LOG_MODELS),
  log: count("kilobytes of each core's log", 16, 1, 1024),
  save,
};
type Options = OptionValues<typeof OPTIONS>;

const WAY_KILOBYTES = 4;
/** A way of the cache holds this many entries of 10 bytes. */
const ENTRIES_PER_WAY = 409;
const DELAY_BUFFER_ENTRIES = 80;
/** What a core can still add once an epoch is due, besides its buffered stores: a block's accesses, of two lines each. */
const BLOCK_ENTRIES = 32;
const DRAIN_POLL_CYCLES = 8;

export const POST_SILICON = kind(
  {
    name: NAME,
    summary: 'memory ordering and store atomicity, by cycles in logs of accesses',
    options: OPTIONS,
  },
  (options): Tool => ({
    name: NAME,
    needsInterpreter: true,
    attach: (machine) => new Logger(machine, options),
  }),
);

class Logger implements Attachment, AccessSink {
  readonly probes: readonly Probe[];
  private readonly stream: AccessStream;
  private readonly counts: StoreCounts;
  private readonly logs: readonly AccessLog[];
  private readonly analysis: Analysis;
  private readonly writer: LogWriter | undefined;
  private readonly frameAt: ReturnType<typeof framesOf>;
  private readonly leaders: readonly Core[];
  /** An epoch is due at these, which leaves room for what commits while the cores drain. */
  private readonly fullAt: number;
  private readonly saturatedAt: number;
  private readonly epochsEndedBy = { log: 0, delayBuffer: 0, saturation: 0 };
  private due: keyof typeof this.epochsEndedBy | undefined = undefined;
  private drainCycles = 0;

  constructor(
    private readonly machine: Machine,
    options: Options,
  ) {
    const { pairs, memoryModel, config } = machine.settings;
    this.stream = new AccessStream(machine, this);
    this.probes = [this.stream];
    this.counts = new StoreCounts(memorySystemOf(machine));
    this.leaders = machine.chip.cpus.map(({ leader }) => leader);
    this.logs = this.leaders.map(() => new AccessLog());
    this.analysis = new Analysis(options.model === 'machine' ? memoryModel : options.model);
    this.frameAt = framesOf(machine);
    if (options.save !== undefined)
      this.writer = new LogWriter(options.save, { memoryModel, cores: pairs }, this.frameAt);
    this.fullAt = Math.floor((ENTRIES_PER_WAY * options.log) / WAY_KILOBYTES) - BLOCK_ENTRIES;
    this.saturatedAt = MAX_STORE_COUNT - pairs * (config.storeBuffer.entries + BLOCK_ENTRIES);
    for (const core of this.leaders) core.beforeBlock.push(() => this.due !== undefined && this.drain(core));
  }

  performed(access: Access, line: number, type: number): void {
    this.logs[access.core].append(access, type, line, this.counts.seenIn(line));
  }

  forwarded(load: Access, line: number): void {
    this.performed(load, line, FORWARDED_LOAD);
  }

  settled({ core }: Access): void {
    if (this.due !== undefined) return;
    if (this.logs[core].entries >= this.fullAt) this.due = 'log';
    else if (this.stream.delayedLoads(core) >= DELAY_BUFFER_ENTRIES) this.due = 'delayBuffer';
    else if (this.counts.highest >= this.saturatedAt) this.due = 'saturation';
  }

  finish(): void {
    this.endEpoch();
    this.writer?.close();
  }

  statistics(): unknown {
    const { model, totals, largest } = this.analysis;
    return { model, ...totals, largest, epochsEndedBy: this.epochsEndedBy, drainCycles: this.drainCycles };
  }

  /** Holds a core between blocks until every core has drained. The last to see that ends the epoch. */
  private drain(core: Core): void {
    const { stream, leaders, due } = this;
    if (due !== undefined && leaders.every(({ index }) => stream.isDrained(index))) {
      this.epochsEndedBy[due]++;
      return this.endEpoch();
    }
    // Other cores' stores may be waiting for this one to finish its LR/SC loop.
    const reserved = core.l1d.reservedLine;
    const holdsLine =
      reserved !== NO_LINE && leaders.some((other) => core.replica.guard.delaysWrite(other, reserved));
    if (holdsLine || stream.isAhead(core.index)) return;
    core.clock.wait(DRAIN_POLL_CYCLES * core.board.config.issueWidth, WAIT.storeBuffer);
    core.stopped = true;
    this.drainCycles += DRAIN_POLL_CYCLES;
  }

  private endEpoch(): void {
    this.writer?.write(this.logs);
    for (const violation of this.analysis.check(this.logs))
      addViolation(this.machine.findings, NAME, violation, this.frameAt);
    for (const log of this.logs) log.entries = 0;
    this.counts.reset();
    this.due = undefined;
  }
}
