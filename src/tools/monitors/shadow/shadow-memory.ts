/**
 * Shadow memory (Nagarajan and Gupta, VEE 2009) on the leader cores. A machine has one, which all its monitors
 * share. The binary is not modified: each instruction is instrumented as it is first fetched.
 */
import { WAIT } from '../../../common/core-clock.js';
import { DremError } from '../../../common/errors.js';
import type { Decoded, Execute } from '../../../isa/instruction.js';
import { ECALL_BYTES } from '../../../isa/registers.js';
import type { Observation } from '../../../machine/findings.js';
import type { Machine } from '../../../machine/machine.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
import { memoryUseOf } from '../common/operands.js';
import { Guest } from '../guest/guest.js';
import { Sites } from '../guest/sites.js';
import { BlockLines, ShadowCounters } from './block-lines.js';
import { COST, DESIGNS, SHADOW_OPTIONS, type ShadowOptions } from './design.js';
import { Lane } from './lane.js';
import { FIRST_SHADOW_LINE, ShadowLayout } from './layout.js';
import {
  MAX_ACCESS_BYTES,
  inSequence,
  type Access,
  type Carried,
  type Moment,
  type ShadowMonitor,
} from './monitor.js';
import { ShadowMap } from './shadow-map.js';

/** How long a thread runs alone when threads are serialised. */
const SERIAL_SLICE_CYCLES = 5000;

export interface ShadowStatistics extends Omit<ShadowCounters, 'ticks'> {
  readonly design: string;
  /** What monitoring added, summed over the cores. */
  readonly cycles: Readonly<Record<keyof typeof COST, number>>;
}

export class ShadowMemory {
  readonly guest: Guest;
  readonly sites = new Sites();
  readonly counters = new ShadowCounters();
  readonly carried: Carried[] = [];
  lanes: readonly Lane[] = [];
  openBlocks = 0;
  isSerial = false;
  workTicks = 0;
  private options: ShadowOptions;
  private readonly monitors: ShadowMonitor[] = [];
  /** The lane whose turn it is, and the thread that the monitors have selected. */
  private running!: Lane;
  private selected = -1;
  private readonly scratch = new Int32Array(MAX_ACCESS_BYTES);

  /** Call it from `attach`, and then `add`. */
  static of(machine: Machine, options: ShadowOptions): ShadowMemory {
    const memory = machine.service(ShadowMemory, () => new ShadowMemory(machine, options));
    memory.options = merge(memory.options, options);
    return memory;
  }

  private constructor(
    readonly machine: Machine,
    options: ShadowOptions,
  ) {
    this.options = options;
    this.guest = Guest.of(machine);
    // The lanes are sized for all the monitors, which are known only once every tool has been attached.
    machine.hooks.ready.add(() => this.install());
  }

  /** Returns what every monitor's attachment needs. `statistics` are the monitor's own. */
  add(monitor: ShadowMonitor, statistics: () => object): Attachment {
    this.monitors.push(monitor);
    this.layOut();
    return {
      finish: () => this.closeAll(),
      statistics: () => ({ ...statistics(), shadow: this.statistics() }),
    };
  }

  /** A map that stays where it is. */
  map(): ShadowMap {
    return new ShadowMap(this.machine.hooks.spaces[0]);
  }

  /** A map whose tags go with the data through loads, stores and the store buffer. */
  carry(annotates?: Carried): Carried {
    const carried = { map: this.map(), slot: this.carried.length, annotates };
    this.carried.push(carried);
    return carried;
  }

  /** Gives a range one tag, as if after every store that the running thread has retired. */
  fill({ map, slot }: Carried, address: number, sizeBytes: number, tag: number): void {
    map.fill(address, sizeBytes, tag);
    this.running.overwriteBuffered(slot, address, sizeBytes, tag);
  }

  select(thread: number): void {
    if (thread === this.selected) return;
    this.selected = thread;
    for (const monitor of this.monitors) monitor.select?.(thread);
  }

  /** The fields of a finding that say when and where. */
  observe({ thread, core, trace }: Moment): Pick<Observation, 'thread' | 'core' | 'cycle' | 'backtrace'> {
    return { thread, core: core.index, cycle: core.cycles, backtrace: this.guest.backtrace(trace) };
  }

  retired(access: Access): void {
    for (let i = 0; i < this.monitors.length; i++) this.monitors[i].retired?.(access);
  }

  faulted(access: Access): void {
    for (const monitor of this.monitors) monitor.faulted?.(access);
  }

  shadow(access: Access): void {
    const { carried, monitors, scratch } = this;
    const { address, sizeBytes, forwardedBytes, loaded, stored } = access;
    for (let slot = 0; access.loads && slot < carried.length; slot++) {
      const { map, annotates } = carried[slot];
      if (annotates !== undefined && isBlank(loaded[annotates.slot], sizeBytes)) continue;
      map.read(address, sizeBytes, forwardedBytes === 0 ? loaded[slot] : scratch);
      for (let byte = 0; forwardedBytes !== 0 && byte < sizeBytes; byte++)
        if ((forwardedBytes & (1 << byte)) === 0) loaded[slot][byte] = scratch[byte];
    }
    this.select(access.thread);
    for (let i = 0; i < monitors.length; i++) monitors[i].shadow?.(access);
    for (let slot = 0; access.stores && slot < carried.length; slot++) {
      const { map, annotates } = carried[slot];
      if (annotates === undefined || !isBlank(stored[annotates.slot], sizeBytes))
        map.write(address, sizeBytes, stored[slot]);
    }
  }

  /** The kernel waits for every open block, so no thread is switched within one. */
  closeAll(): void {
    for (let i = 0; this.openBlocks > 0; i++) this.lanes[i].close();
  }

  private layOut(): ShadowLayout {
    const { config, spaces } = this.machine.chip;
    const planes = this.monitors.flatMap((monitor) => monitor.planes);
    return new ShadowLayout(planes, config, spaces[0].frames.start);
  }

  private install(): void {
    const { chip, hooks } = this.machine;
    const { options, counters } = this;
    const layout = this.layOut();
    this.isSerial = DESIGNS[options.design].atomicity === 'serial';
    this.workTicks = this.monitors.length * options.work * chip.config.issueWidth;
    this.lanes = chip.cpus.map(
      ({ leader }) => new Lane(this, leader, new BlockLines(leader, layout, options, counters)),
    );
    [this.running] = this.lanes;
    if (this.isSerial) this.serialise();
    for (const lane of this.lanes) {
      lane.core.beforeBlock.unshift(() => {
        this.running = lane;
        this.select(lane.thread);
        lane.resume();
      });
    }
    hooks.leaders.instrument.add((op) => ({ ...op, execute: this.instrument(op) }));
    // Followers have no shadow lines, so the eviction of one is no race to record.
    hooks.leaders.isRecorded.add((line) => line < FIRST_SHADOW_LINE);
    this.followKernel();
  }

  private instrument(op: Decoded): Execute {
    const use = memoryUseOf(op);
    const parts = this.monitors.map((monitor) => monitor.instrument?.(op));
    const before = parts.reduce(inSequence, undefined);
    const ticks = this.monitors.filter((each, i) => each.followsRegisters && parts[i]).length;
    return (hart) => {
      const lane = this.running;
      const { core } = lane;
      // A checker may be executing the instruction again, on a hart of its own.
      if (hart !== core.hart) return op.execute(hart, op);
      // The last access left its block open, because the turn is over.
      if (lane.open !== undefined) return void (core.stopped = true);
      before?.(hart, core);
      if (use !== undefined) return lane.perform(op, use);
      if (ticks > 0) lane.lines.spend(ticks, COST.tool);
      op.execute(hart, op);
    };
  }

  private followKernel(): void {
    const { kernel, hooks } = this.machine;
    /** Where each thread last entered the kernel. */
    const stops: number[] = [];
    // An open block belongs before whatever another tool does at the kernel's door.
    hooks.kernel.entering.add(
      (cpu, trap) => {
        this.closeAll();
        this.running = this.lanes[cpu.index];
        if (trap) stops[this.running.thread] = cpu.harts[0].pc;
      },
      { order: 'early' },
    );
    hooks.kernel.leaving.add((cpu, hasThread) => {
      const thread = kernel.process.scheduler.threadOn(cpu.index)?.index;
      if (!hasThread || thread === undefined) return;
      this.lanes[cpu.index].thread = thread;
      this.select(thread);
      const { pc } = cpu.harts[0];
      const moved = pc - (stops.at(thread) ?? pc);
      if (moved !== 0 && moved !== ECALL_BYTES)
        for (const monitor of this.monitors) monitor.registersReplaced?.();
    });
  }

  /** Cores book slices of time one after another, and each runs only in its own. */
  private serialise(): void {
    const sliceTicks = SERIAL_SLICE_CYCLES * this.machine.chip.config.issueWidth;
    let firstFree = 0;
    for (const { core } of this.lanes) {
      let sliceEnd = 0;
      core.beforeBlock.unshift(() => {
        const { now } = core.clock;
        if (now < sliceEnd) return;
        const ticks = Math.max(firstFree - now, 0);
        sliceEnd = firstFree = now + ticks + sliceTicks;
        core.clock.wait(ticks, WAIT.idle);
        this.counters.ticks[COST.atomicity] += ticks;
      });
    }
  }

  private statistics(): ShadowStatistics {
    const { ticks, ...counts } = this.counters;
    const cycles = (cost: number): number => Math.round(ticks[cost] / this.machine.chip.config.issueWidth);
    return {
      design: this.options.design,
      ...counts,
      cycles: {
        translation: cycles(COST.translation),
        atomicity: cycles(COST.atomicity),
        tool: cycles(COST.tool),
      },
    };
  }
}

function isBlank(tags: Int32Array, count: number): boolean {
  for (let byte = 0; byte < count; byte++) if (tags[byte] !== 0) return false;
  return true;
}

/** An option that is given to one monitor holds for them all. */
function merge(earlier: ShadowOptions, later: ShadowOptions): ShadowOptions {
  const keys = Object.keys(SHADOW_OPTIONS) as (keyof ShadowOptions)[];
  const entries = keys.map((key) => {
    const given = [earlier[key], later[key]].filter((value) => value !== SHADOW_OPTIONS[key].fallback);
    if (new Set(given).size <= 1) return [key, given[0] ?? earlier[key]];
    throw new DremError(
      `Monitors share one shadow memory, so its ${key} cannot be both ${given.join(' and ')}.`,
      'Give the option to one of them.',
    );
  });
  return Object.fromEntries(entries) as ShadowOptions;
}
