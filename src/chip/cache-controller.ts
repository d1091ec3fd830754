/**
 * Takes one access through a core's data cache: its turn on the bus, the recorder or the replayer,
 * then the coherence protocol. An access either happens whole or changes nothing, even one that
 * straddles two lines.
 */
import { lowestBit } from '../common/bits.js';
import { WAIT, type CoreClock } from '../common/core-clock.js';
import type { Coherence } from '../memory/coherence.js';
import { NO_LINE, type L1Cache } from '../memory/l1-cache.js';
import { BUFFER_STATUS } from '../memory/store-buffer.js';
import { ON_M_FIFO, ON_REPLAY, TURN, type Core } from './core.js';

/** A posted store is a plain one under total store order. The core does not wait for its miss. */
export type AccessKind = 'load' | 'store' | 'posted';

export class CacheController {
  /** In element 0, its bus requests: misses and upgrades. */
  readonly requests: Float64Array;
  /** The L1 slot of the latest access's last line. */
  slot = 0;
  /** Called as an access has each of its lines. It may lose the first in getting the second. */
  onLine: ((line: number, slot: number) => void) | undefined = undefined;
  beforeAccess: (() => void) | undefined = undefined;
  afterAccess: ((first: number, second: number, isWrite: boolean) => void) | undefined = undefined;
  private readonly l1: L1Cache;
  private readonly clock: CoreClock;
  private readonly coherence: Coherence;
  /** What finding a miss adds to the time of a hit. */
  readonly missTicks: number;
  readonly jitterTicks: number;

  constructor(private readonly core: Core) {
    const { l1d, issueWidth, jitterCycles } = core.board.config;
    this.requests = core.board.arena.allocate(Float64Array, 1);
    this.l1 = core.l1d;
    this.clock = core.clock;
    this.coherence = core.replica.coherence;
    this.missTicks = Math.max(l1d.missLatencyCycles - l1d.hitLatencyCycles, 0) * issueWidth;
    this.jitterTicks = jitterCycles * issueWidth;
  }

  /**
   * Performs an access to two lines, either of which may be NO_LINE. Returns false if it must wait. An
   * instruction's core then stops; the kernel just tries again once followers have run.
   */
  access(first: number, second: number, kind: AccessKind, byKernel: boolean): boolean {
    this.beforeAccess?.();
    const { core, l1 } = this;
    const isWrite = kind !== 'load';
    const { recorder, replayer, index } = core;
    const slot = l1.find(first);
    const missesFirst = first !== NO_LINE && !l1.permits(slot, isWrite);
    const missesSecond = second !== NO_LINE && !l1.permits(l1.find(second), isWrite);
    const wanted = missesFirst ? first : missesSecond ? second : NO_LINE;
    const alsoWanted = missesFirst && missesSecond ? second : NO_LINE;
    const watched = replayer !== undefined && core.ic.value + 1 >= core.attention[0];

    if (!byKernel && (wanted !== NO_LINE || watched) && !this.hasTurn(wanted, alsoWanted, isWrite)) {
      core.stopped = true;
      return false;
    }
    if (watched && !replayer.admit(index)) {
      if (!byKernel) core.suspend(ON_REPLAY);
      return false;
    }
    if (
      recorder !== undefined &&
      wanted !== NO_LINE &&
      !recorder.record(index, wanted, alsoWanted, isWrite)
    ) {
      if (!byKernel) core.suspend(ON_M_FIFO);
      return false;
    }

    core.ic.increment();
    if (first !== NO_LINE) this.obtain(first, slot, kind);
    // The first line's fill may have evicted the second, so it is looked up again.
    if (second !== NO_LINE) this.obtain(second, l1.find(second), kind);
    if (watched) replayer.performed(index);
    if (!byKernel && (wanted !== NO_LINE || watched)) core.noteTime(core.retired[0] + 1);
    this.afterAccess?.(first, second, isWrite);
    return true;
  }

  /**
   * A core that has run ahead may still use the bus for a line that nobody contends for. A race
   * for a line, and the replay of one, happen in the order of simulated time.
   */
  private hasTurn(wanted: number, alsoWanted: number, isWrite: boolean): boolean {
    const { core, clock } = this;
    core.keepInStep(core.retired[0] + 1);
    const { guard } = core.replica;
    if (isWrite && (guard.delaysWrite(core, wanted) || guard.delaysWrite(core, alsoWanted))) {
      core.board.interconnect.arbitrate(clock);
      clock.wait(1, WAIT.busQueue);
      return false;
    }
    if (clock.now <= core.turn[TURN.horizon]) return true;
    const contends = wanted !== NO_LINE && this.coherence.contends(core.index, wanted, isWrite);
    return !contends && core.replayer?.hasDependency(core.index) !== true;
  }

  /** Gets one line of an access, which `access` has counted and recorded. `held` is where it is now. */
  obtain(line: number, held: number, kind: AccessKind): void {
    const { core, l1 } = this;
    const isWrite = kind !== 'load';
    if (l1.permits(held, isWrite)) this.slot = held;
    else this.slot = this.request(line, held, isWrite, kind === 'posted' ? this.post() : this.clock);
    l1.touch(this.slot, isWrite, core.ic.value);
    this.onLine?.(line, this.slot);
  }

  /** The clock for a posted store's miss. One is in flight at a time, and the core waits to start the next. */
  private post(): CoreClock {
    const buffer = this.core.buffering?.buffer;
    if (!buffer) throw new Error('A store was posted with no store buffer');
    this.clock.waitUntil(buffer.clock.now, WAIT.storeBuffer);
    buffer.clock.cell[0] = this.clock.now;
    buffer.status[BUFFER_STATUS.posted] = 1;
    return buffer.clock;
  }

  private request(line: number, held: number, isWrite: boolean, clock: CoreClock): number {
    const { core } = this;
    const { random, lastShared } = core.replica;
    this.requests[0]++;
    core.replayer?.overhear(core.index);
    clock.wait(this.missTicks, WAIT.cache);
    clock.wait(random.below(this.jitterTicks + 1), WAIT.busQueue);
    if (this.coherence.contends(core.index, line, isWrite)) {
      const holders = this.coherence.otherHolders(core.index, line);
      // Cores that contend take short turns, or each would keep the line for a whole quantum.
      for (let cores = holders | (1 << core.index); cores; cores &= cores - 1)
        lastShared[lowestBit(cores)] = clock.now;
      core.turn[TURN.deadline] = core.turn[TURN.horizon];
    }
    return this.coherence.request(core.index, line, isWrite, held, clock);
  }
}
