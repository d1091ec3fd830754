/** `BusSlots`, `LruCache` and `Interconnect`, as code for one core. */
import { WAIT, type WaitCause } from '../../common/core-clock.js';
import type { BusSlots } from '../../memory/bus-slots.js';
import { L2_MISSES, L2_READS, type Interconnect } from '../../memory/interconnect.js';
import { DIRTY, type LruCache } from '../../memory/lru-cache.js';
import { Cells } from '../translator/cells.js';
import { block, brIf, f64, i32, rarely, repeatWhile, select, when, type Code } from '../translator/wasm.js';
import { lowHalf, ONE, type CoreCode } from './core-code.js';

export class InterconnectCode {
  private readonly model: Interconnect;

  constructor(private readonly core: CoreCode) {
    this.model = core.chip.interconnect;
  }

  arbitrate(): Code {
    const { bus, busTicks } = this.model;
    return [this.book(bus, WAIT.busQueue), this.core.wait(f64.const(busTicks), WAIT.cache)];
  }

  supply(line: Code): Code {
    const { core } = this;
    const { l2, counts, memoryBus, l2HitTicks, l2MissTicks, memoryTicks } = this.model;
    const { lookUp, hit, evictedDirty } = this.lru(l2, new Cells(l2.tags), line, false);
    return [
      new Cells(counts).at(L2_READS).add(ONE),
      lookUp,
      when(hit, core.wait(f64.const(l2HitTicks), WAIT.cache), [
        new Cells(counts).at(L2_MISSES).add(ONE),
        core.wait(f64.const(l2MissTicks), WAIT.cache),
        this.book(memoryBus, WAIT.memoryQueue),
        when(evictedDirty, this.book(memoryBus)),
        core.wait(f64.const(memoryTicks), WAIT.memory),
      ]),
    ];
  }

  writeBack(line: Code): Code {
    const { l2, bus, memoryBus } = this.model;
    const { lookUp, hit, evictedDirty } = this.lru(l2, new Cells(l2.tags), line, true);
    return [this.book(bus), lookUp, when(i32.and(i32.eqz(hit), evictedDirty), this.book(memoryBus))];
  }

  /** `hit` holds after `lookUp` has run, and on a miss so does `evictedDirty`. */
  lru(
    { ways, setMask }: LruCache,
    tags: Cells,
    line: Code,
    dirties: boolean,
  ): Record<'lookUp' | 'hit' | 'evictedDirty', Code> {
    const { routine } = this.core;
    const [front, displaced, next] = [routine.int(), routine.int(), routine.int()];
    const wanted = i32.shl(line, i32.const(1));
    const hit = i32.eq(i32.and(displaced.get, i32.const(~DIRTY)), wanted);
    const found = Symbol('found');
    const shifts = Array.from({ length: ways - 1 }, (_, way) => {
      const tag = tags.at(front.get, way + 1);
      return [brIf(found, hit), next.set(tag.get), tag.set(displaced.get), displaced.set(next.get)];
    });
    const lookUp = [
      front.set(i32.mul(i32.and(line, i32.const(setMask)), i32.const(ways))),
      displaced.set(tags.at(front.get).get),
      block(found, shifts),
      tags.at(front.get).set(i32.or(select(hit, displaced.get, wanted), i32.const(dirties ? DIRTY : 0))),
    ];
    return { lookUp, hit, evictedDirty: i32.and(displaced.get, i32.const(DIRTY)) };
  }

  /** Books a slot. Given a cause, the core waits for it. */
  private book({ calendar, bookings, slotsPerTick, slotTicks }: BusSlots, cause?: WaitCause): Code {
    const { core } = this;
    const [slot, low] = [core.routine.double(), core.routine.int()];
    const cell = new Cells(calendar).at(i32.and(low.get, i32.const(calendar.length - 1)));
    const taken = i32.eq(cell.get, low.get);
    const start = f64.ceil(f64.mul(slot.get, f64.const(slotTicks)));
    const next = [slot.set(f64.add(slot.get, ONE)), low.set(i32.add(low.get, i32.const(1)))];
    return [
      low.set(lowHalf(slot.tee(f64.floor(f64.mul(core.clock.get, f64.const(slotsPerTick)))))),
      when(rarely(taken), repeatWhile(taken, next)),
      cell.set(low.get),
      new Cells(bookings).add(ONE),
      cause === undefined ? [] : core.waitUntil(start, cause),
    ];
  }
}
