/**
 * The lines of one core's atomic block, and their passage through its L1 and the bus. Under coupled coherence
 * (section 2.3.2) the real access obtains them all at once, so no core ever waits for a line while holding another.
 */
import { WAIT, type CoreClock } from '../../../common/core-clock.js';
import type { Core } from '../../../chip/core.js';
import { ABSENT } from '../../../memory/l1-cache.js';
import { POINTER_BYTES } from '../guest/thread-view.js';
import { COST, DESIGNS, type Cost, type Design, type ShadowOptions } from './design.js';
import { FIRST_SHADOW_LINE, type ShadowLayout } from './layout.js';
import type { Access } from './monitor.js';

/** The software designs' locks, and the first level of their table, lie above every shadow line. */
const FIRST_LOCK_LINE = 7 * FIRST_SHADOW_LINE;
const LOCKS = 1 << 10;
const LOCKED_REGION_SHIFT = 6;
const FIRST_TABLE_LINE = FIRST_LOCK_LINE + LOCKS;
const TABLE_LINES = 1 << 20;
const BYTES_PER_TABLE_ENTRY = 1 << 16;

/** Shared by all cores. */
export class ShadowCounters {
  blocks = 0;
  /** Blocks during which another core ran, and requests that had to wait for one to end. */
  splitBlocks = 0;
  refusals = 0;
  shadowAccesses = 0;
  shadowRequests = 0;
  /** By `COST`. */
  readonly ticks = new Float64Array(Object.keys(COST).length);
}

/** Lines, each wanted for reading or for writing. */
class LineSet {
  readonly lines: Int32Array;
  readonly writes: Uint8Array;
  size = 0;

  constructor(planes: number) {
    this.lines = new Int32Array(2 * planes);
    this.writes = new Uint8Array(2 * planes);
  }

  /** Adds the lines of an access's first and last byte, which are mostly one. */
  add(first: number, last: number, isWrite: boolean): void {
    this.writes[this.size] = isWrite ? 1 : 0;
    this.lines[this.size++] = first;
    if (last !== first) this.add(last, last, isWrite);
  }

  /** Two readers need no request of each other, so neither waits. */
  conflictsWith(other: LineSet): boolean {
    for (let mine = 0; mine < this.size; mine++) {
      for (let theirs = 0; theirs < other.size; theirs++)
        if (this.lines[mine] === other.lines[theirs] && this.writes[mine] | other.writes[theirs]) return true;
    }
    return false;
  }
}

export class BlockLines {
  /** What other cores must wait for while the block is open: lines that are not ready, or locks. */
  readonly held: LineSet;
  private readonly shadows: LineSet;
  private readonly design: Design;
  private readonly ticksPerCycle: number;
  private readonly hitTicks: number;
  private readonly lineBytes: number;

  constructor(
    private readonly core: Core,
    private readonly layout: ShadowLayout,
    private readonly options: ShadowOptions,
    private readonly counters: ShadowCounters,
  ) {
    const { issueWidth, l1d, lineBytes } = core.board.config;
    this.lineBytes = lineBytes;
    this.design = DESIGNS[options.design];
    this.shadows = new LineSet(layout.planes.length);
    this.held = this.design.atomicity === 'coupled' ? this.shadows : new LineSet(1);
    this.ticksPerCycle = issueWidth;
    this.hitTicks = l1d.hitLatencyCycles * issueWidth;
  }

  /** Works out an access's lines. */
  plan({ firstByte, lastByte, loads, stores }: Access): void {
    const { layout, shadows, held } = this;
    shadows.size = held.size = 0;
    const planes = layout.planesFor(loads, stores);
    const straddles = (firstByte ^ lastByte) >= this.lineBytes;
    for (let i = 0; i < planes.length; i++) {
      const { plane, isWrite } = planes[i];
      const first = layout.lineOf(firstByte, plane);
      shadows.add(first, straddles ? layout.lineOf(lastByte, plane) : first, isWrite);
    }
    if (this.design.atomicity === 'locks') held.add(lockOf(firstByte), lockOf(lastByte), true);
  }

  /** `shadow-start`, in the same step as the real access. A miss takes time on `clock`. */
  begin(clock: CoreClock): void {
    const { held, design } = this;
    if (design.atomicity === 'coupled') return this.obtain(held, clock, COST.tool);
    if (design.atomicity !== 'locks') return;
    this.obtain(held, this.core.clock, COST.atomicity);
    // An atomic swap, which is a load and a store, takes the lock, and a third access releases it.
    this.spend(held.size * (this.options.lock * this.ticksPerCycle + 3 * this.hitTicks), COST.atomicity);
  }

  /** The shadow accesses, and `shadow-end`. */
  end({ address }: Access): void {
    const { core, shadows, design } = this;
    if (design.looksUp) {
      const entriesPerLine = this.lineBytes / POINTER_BYTES;
      const line =
        FIRST_TABLE_LINE + ((address / BYTES_PER_TABLE_ENTRY / entriesPerLine) & (TABLE_LINES - 1));
      this.request(line, false, core.clock, COST.translation);
      this.spend(shadows.size * (this.options.lookup * this.ticksPerCycle + this.hitTicks), COST.translation);
    }
    if (design.atomicity !== 'coupled') this.obtain(shadows, core.clock, COST.tool);
    this.counters.shadowAccesses += shadows.size;
    this.spend(shadows.size * this.hitTicks, COST.tool);
  }

  /** For a block that other cores have run during. */
  checkStillHeld(): void {
    const { l1d } = this.core;
    const { lines, writes, size } = this.shadows;
    for (let i = 0; i < size && this.design.atomicity === 'coupled'; i++) {
      if (!l1d.permits(l1d.find(lines[i]), writes[i] === 1))
        throw new Error(`Core ${this.core.index} lost a shadow line that was not ready`);
    }
  }

  spend(ticks: number, cost: Cost): void {
    this.core.clock.wait(ticks, WAIT.monitor);
    this.counters.ticks[cost] += ticks;
  }

  /** The lines that are there already are used first, which keeps the fills from evicting them. */
  private obtain({ lines, writes, size }: LineSet, clock: CoreClock, cost: Cost): void {
    const { l1d, ic } = this.core;
    let missing = 0;
    for (let i = 0; i < size; i++) {
      const slot = l1d.find(lines[i]);
      const hits = l1d.permits(slot, writes[i] === 1);
      if (slot !== ABSENT) l1d.touch(slot, hits && writes[i] === 1, ic.value);
      if (!hits) missing |= 1 << i;
    }
    for (let i = 0; missing >> i !== 0; i++)
      if (missing & (1 << i)) this.request(lines[i], writes[i] === 1, clock, cost);
  }

  private request(line: number, isWrite: boolean, clock: CoreClock, cost: Cost): void {
    const { l1d, ic, replica, board, index, cache } = this.core;
    let slot = l1d.find(line);
    if (!l1d.permits(slot, isWrite)) {
      const began = clock.now;
      clock.wait(cache.missTicks, WAIT.cache);
      if (slot === ABSENT && l1d.lastUse(l1d.victim(line)) === ic.value) {
        // The whole set belongs to this block, and its data line may be reserved. Only software's extra lines get here.
        board.interconnect.arbitrate(clock);
        board.interconnect.supply(line, clock);
      } else {
        slot = replica.coherence.request(index, line, isWrite, slot, clock);
      }
      this.counters.shadowRequests++;
      this.counters.ticks[cost] += clock.now - began;
    }
    if (slot !== ABSENT) l1d.touch(slot, isWrite, ic.value);
  }
}

const lockOf = (physical: number): number =>
  FIRST_LOCK_LINE + ((physical >> LOCKED_REGION_SHIFT) & (LOCKS - 1));
