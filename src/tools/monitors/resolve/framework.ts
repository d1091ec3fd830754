/**
 * One tool's monitors, one for each thread, and what they share. It knows nothing of the machine: it is
 * given events, and told when each access is performed. Monitors run on the host when room or a result
 * is needed, and their clocks say when they would have.
 */
import { Random } from '../../../common/random.js';
import { BlockRecords } from './block-records.js';
import { ByteOrder, type Dependence } from './byte-order.js';
import { Dataflow } from './dataflow.js';
import type { Event } from './event.js';
import type { Lifeguard } from './lifeguard.js';
import { Metadata } from './metadata.js';
import { Monitor } from './monitor.js';
import { closeRegions, follow, type Regions, type Wait } from './regions.js';

/** How long a monitor waits before it looks for a cycle (section 4.2). */
const TIMEOUT_CYCLES = 10_000;
/** Section 7.3's bounds for 100 events, spread over them. */
const CYCLES_PER_EVENT = { 'false-sharing': 300, 'non-sc': 1100 };

export type CycleCause = keyof typeof CYCLES_PER_EVENT;

export interface Cycle {
  readonly cause: CycleCause;
  /** Each link's `from` is in the thread of the next link's `to`, and not before it in program order. */
  readonly links: readonly Dependence[];
  readonly regions: Regions;
}

export interface FrameworkOptions {
  readonly seed: number;
  readonly blockBytes: number;
  readonly logEntries: number;
  /** The mean. Each monitor draws its own speed, from half to one and a half times this. */
  readonly handlerCycles: number;
  /** Called for each loop of waits, before it is resolved. It may throw. */
  readonly onDeadlock?: (links: readonly Dependence[]) => void;
  readonly onCycle?: (cycle: Cycle) => void;
}

export class Framework {
  readonly metadata: Metadata;
  readonly records: BlockRecords;
  /** By thread. */
  readonly monitors: Monitor[] = [];
  /** A thread has ended, and its monitor has handled its last event. */
  onDismissed: ((thread: number) => void) | undefined = undefined;
  private readonly active = new Set<Monitor>();
  private readonly ended = new Set<Monitor>();
  private readonly dataflow: Dataflow;
  private readonly random: Random;

  constructor(
    private readonly lifeguard: Lifeguard,
    private readonly options: FrameworkOptions,
  ) {
    this.metadata = new Metadata(lifeguard);
    this.records = new BlockRecords(options.blockBytes);
    this.dataflow = new Dataflow(lifeguard, this.metadata);
    this.random = new Random(options.seed, 'monitor speeds');
  }

  monitorOf(thread: number): Monitor {
    return this.monitors[thread] ?? this.start(thread);
  }

  /** Runs monitors until this one has handled its whole log, or one that it needs must wait for its thread. */
  advance(monitor: Monitor): void {
    for (;;) {
      const loop = follow(monitor, monitor.logged);
      if (typeof loop === 'string') return;
      this.options.onDeadlock?.(linksOf(loop));
      const regions = closeRegions(loop);
      if (!regions) return;
      this.resolve(loop, regions);
    }
  }

  /** With every store committed, this leaves every log empty. */
  advanceAll(): void {
    for (const monitor of this.active) this.advance(monitor);
  }

  threadEnded(thread: number): void {
    this.ended.add(this.monitorOf(thread));
    for (const monitor of this.ended) {
      this.advance(monitor);
      if (monitor.done < monitor.logged) continue;
      monitor.dismiss();
      this.onDismissed?.(monitor.thread);
      this.ended.delete(monitor);
      this.active.delete(monitor);
    }
  }

  /** A load is performed. `forwardedBytes` is the set of its bytes that the store buffer supplied. */
  load(event: Event, forwardedBytes: number): void {
    event.reads = true;
    if (forwardedBytes !== 0) noteProducers(event, forwardedBytes);
    if (forwardedBytes === 0 || forwardedBytes !== (1 << event.sizeBytes) - 1) this.records.read(event);
  }

  /** A write retires. A store then waits for `commit`, and any other write for the stores ahead of it. */
  buffer(event: Event): void {
    event.writes = true;
    const { buffered } = event.monitor;
    event.pending = event.kind === 'instruction' || buffered.length > 0;
    if (event.pending) buffered.push(event);
    else this.records.write(event);
  }

  /** A thread's oldest buffered store commits. */
  commit({ buffered }: Monitor, cycle: number): void {
    for (let event = buffered.shift(); event; event = buffered.shift()) {
      this.records.write(event);
      event.pending = false;
      event.readyAt = cycle;
      if (buffered.length > 0 && buffered[0].kind === 'instruction') return;
    }
  }

  private start(thread: number): Monitor {
    const { handlerCycles, logEntries } = this.options;
    const cyclesPerEvent = (handlerCycles * (50 + this.random.below(101))) / 100;
    const monitor = new Monitor(thread, this.lifeguard, this.metadata, cyclesPerEvent, logEntries);
    this.active.add(monitor);
    return (this.monitors[thread] = monitor);
  }

  private resolve(loop: readonly Wait[], regions: Regions): void {
    const order = new ByteOrder(regions, this.records);
    const serial = order.serialise();
    if ('order' in serial) for (const event of serial.order) event.monitor.handle(event);
    else this.dataflow.resolve(regions, order);
    this.lifeguard.settled?.();
    const cause = 'order' in serial ? 'false-sharing' : 'non-sc';
    this.options.onCycle?.({ cause, links: 'order' in serial ? linksOf(loop) : serial.cycle, regions });
    this.publish(regions, cause);
  }

  /** Progress is published for whole regions only, since outsiders rely on the arcs between blocks. */
  private publish(regions: Regions, cause: CycleCause): void {
    const events = [...regions.values()].flat();
    const blocked = [...regions].map(([{ clock }, [first]]) => Math.max(clock, first.readyAt));
    const start = events.reduce(
      (latest, { readyAt }) => Math.max(latest, readyAt),
      Math.max(...blocked) + TIMEOUT_CYCLES,
    );
    const end = start + events.length * CYCLES_PER_EVENT[cause];
    for (const event of events) event.doneAt = end;
    for (const [monitor, region] of regions) {
      monitor.clock = end;
      monitor.done += region.length;
    }
  }
}

/** A source that is not logged yet is left out. */
function linksOf(loop: readonly Wait[]): Dependence[] {
  return loop.flatMap(({ monitor, arc }) => {
    const [from, to] = [arc.source.event(arc.number), monitor.event(monitor.done + 1)];
    return from && to ? { from, to } : [];
  });
}

/** Each forwarded byte came from the youngest buffered store that has it. */
function noteProducers(load: Event, forwardedBytes: number): void {
  const { buffered } = load.monitor;
  for (let index = buffered.length - 1, left = forwardedBytes; index >= 0 && left !== 0; index--) {
    const store = buffered[index];
    const from = Math.max(store.address - load.address, 0);
    const to = Math.min(store.address + store.sizeBytes - load.address, load.sizeBytes);
    const bytes = from < to && store.kind === 'instruction' ? left & ((1 << to) - (1 << from)) : 0;
    if (bytes !== 0) (store.served ??= []).push({ load, bytes });
    left &= ~bytes;
  }
}
