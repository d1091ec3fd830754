/**
 * The leaders' memory system with caches that carry data, which checkers watch and faults strike. Without
 * faults a run on it is the same, cycle for cycle, as on the fast one. Followers keep the fast one.
 *
 * No fault changes how many accesses a leader counts, or where it tells its follower that stores commit. A
 * fault may hide a race from the recorder, and so cause a divergence, but it cannot leave replay stuck.
 */
import { log2 } from '../../../common/bits.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import { PAGE_BYTES, type Frames } from '../../../memory/frames.js';
import { ABSENT } from '../../../memory/l1-cache.js';
import type { DataAccess } from '../../../memory/data-access.js';
import { Bus } from './bus.js';
import { CoreDatapath } from './core-datapath.js';
import { DataCache } from './data-cache.js';
import { HOME, type HardwareProbe } from './events.js';
import type { Fault, Faults } from './faults.js';
import { Home } from './home.js';

/** Switches a machine to this memory system, once. Call it from `attach`. */
export function memorySystemOf(machine: Machine): MemorySystem {
  return machine.service(MemorySystem, () => new MemorySystem(machine));
}

export class MemorySystem {
  readonly lineBytes: number;
  readonly lineShift: number;
  /** The leaders. */
  readonly cores: readonly Core[];
  readonly caches: readonly DataCache[];
  readonly home: Home;
  readonly bus: Bus;
  /** Every watcher's handlers, as one. */
  readonly on: HardwareProbe = {};
  readonly faults: Faults = {};
  isFaulty = false;
  /** The core whose access is under way, or last was. */
  active: Core;
  private readonly frames: Frames;
  /** For each frame, the page through which it was last reached. */
  private readonly pages: Float64Array;
  private readonly reusedFrames: number[] = [];
  private postponed: { isDue: () => boolean; action: () => void }[] = [];

  constructor({ chip, hooks }: Machine) {
    const [{ coherence, space }] = chip.replicas;
    this.lineBytes = chip.config.lineBytes;
    this.lineShift = log2(this.lineBytes);
    this.cores = chip.cpus.map(({ leader }) => leader);
    this.active = this.cores[0];
    this.frames = space.frames;
    this.pages = new Float64Array(space.frames.sizeBytes / PAGE_BYTES);
    this.caches = this.cores.map(({ l1d }) => new DataCache(l1d, this.lineBytes));
    this.home = new Home(chip.arena.bytes, space.frames, this.lineBytes);
    this.bus = new Bus(this, coherence, chip.interconnect);
    hooks.leaders.bus.claim(this.bus);
    space.frames.onReuse.push((frame) => this.reusedFrames.push(frame));
    for (const core of this.cores) hooks.of(core).datapath.claim(new CoreDatapath(this, core));
  }

  get cycle(): number {
    return this.active.cycles;
  }

  /** A node's logical time: how many bus requests it has seen. */
  timeAt(node: number): number {
    return node === HOME ? this.home.time : this.caches[node].time;
  }

  /** The leader's address of a line, for reports. */
  addressOf(line: number): number {
    const physical = line * this.lineBytes;
    return (this.pages[this.frameNumber(physical)] ?? 0) + (physical % PAGE_BYTES);
  }

  watch(probe: HardwareProbe): void {
    // No event has more than six arguments, and naming them is much faster than spreading.
    type Handler = (a: unknown, b: unknown, c: unknown, d: unknown, e: unknown, f: unknown) => void;
    const handlers = this.on as Record<string, Handler | undefined>;
    for (const name of EVENT_NAMES) {
      const [earlier, added] = [handlers[name], (probe[name] as Handler | undefined)?.bind(probe)];
      if (!added) continue;
      handlers[name] = earlier
        ? (a, b, c, d, e, f) => (earlier(a, b, c, d, e, f), added(a, b, c, d, e, f))
        : added;
    }
  }

  /** Calls `action` between two accesses, each time that the leader furthest ahead has run this much longer. */
  everyCycles(cycles: number, action: () => void): void {
    const ticks = cycles * this.active.board.config.issueWidth;
    let dueAt = ticks;
    for (const { beforeBlock, clock } of this.cores) {
      beforeBlock.push(() => {
        if (clock.now < dueAt) return;
        dueAt = clock.now + ticks;
        action();
      });
    }
  }

  install<Name extends keyof Faults>(name: Name, site: Faults[Name]): void {
    this.faults[name] = site;
    this.isFaulty = true;
  }

  firesOnLine(fault: Fault | undefined, core: number, line: number): boolean {
    if (fault === undefined || !this.home.isInFrame(line)) return false;
    return fault.fires(core, this.cycle, this.addressOf(line), this.lineBytes);
  }

  /** Holds back what a fault has made late. */
  postpone(isDue: () => boolean, action: () => void): void {
    this.postponed.push({ isDue, action });
  }

  /** Does what is late and has come due. No access may be under way. */
  catchUp(core: Core): void {
    if (this.postponed.length === 0) return;
    this.active = core;
    const due = this.postponed.filter(({ isDue }) => isDue());
    this.postponed = this.postponed.filter((each) => !due.includes(each));
    for (const { action } of due) action();
    this.bus.deliverData();
  }

  /** Called before each access. */
  begin(core: Core, { address, firstByte, lastByte, sizeBytes }: DataAccess): void {
    this.active = core;
    if (this.reusedFrames.length > 0) for (const frame of this.reusedFrames.splice(0)) this.reload(frame);
    this.pages[this.frameNumber(firstByte)] = address - (firstByte & (PAGE_BYTES - 1));
    this.pages[this.frameNumber(lastByte)] = address + sizeBytes - 1 - (lastByte & (PAGE_BYTES - 1));
  }

  private frameNumber(physical: number): number {
    return ((physical - this.frames.start) / PAGE_BYTES) | 0;
  }

  /** The kernel fills a frame without using the bus, so lines that are still cached from its last use stay there. */
  private reload(frame: number): void {
    const [first, end] = [frame >> this.lineShift, (frame + PAGE_BYTES) >> this.lineShift];
    this.on.reloading?.(first, end);
    for (let line = first; line < end; line++) {
      this.home.reload(line);
      for (const cache of this.caches) {
        const slot = cache.tags.find(line);
        if (slot !== ABSENT) cache.dataOf(slot).set(this.home.dataOf(line));
      }
    }
    this.on.reloaded?.(first, end);
  }
}

const EVENT_NAMES = [
  'requested',
  'completed',
  'transition',
  'homeTransition',
  'sent',
  'received',
  'lineAccess',
  'loadPerformed',
  'storeRetired',
  'storeCommitted',
  'reloading',
  'reloaded',
] as const satisfies readonly (keyof HardwareProbe)[];
