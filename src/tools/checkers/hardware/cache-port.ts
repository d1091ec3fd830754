/** Moves one core's bytes to and from its L1, a line at a time. It has the faults that corrupt a line at rest. */
import type { AccessKind } from '../../../chip/cache-controller.js';
import type { Core } from '../../../chip/core.js';
import type { DataAccess } from '../../../memory/data-access.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import { STATE_NAMES, type LineState } from '../../../memory/mesi.js';
import type { DataCache } from './data-cache.js';
import { flipBit } from './faults.js';
import type { MemorySystem } from './memory-system.js';

/** Acts on a line that an access has just obtained. */
export type LineAction = (line: number, slot: number) => void;

export class CachePort {
  private readonly cache: DataCache;
  private readonly frames: Uint8Array;

  constructor(
    private readonly system: MemorySystem,
    private readonly core: Core,
  ) {
    this.cache = system.caches[core.index];
    this.frames = core.board.arena.bytes;
  }

  /** Takes an access through the cache controller. Returns false, having done nothing, if it must wait. */
  perform(access: DataAccess, kind: AccessKind, byKernel: boolean, action: LineAction): boolean {
    const { system, core } = this;
    const [first, last] = [access.firstByte >> system.lineShift, access.lastByte >> system.lineShift];
    system.begin(core, access);
    core.cache.onLine = action;
    const performed = core.cache.access(first, last === first ? NO_LINE : last, kind, byKernel);
    core.cache.onLine = undefined;
    if (performed && system.isFaulty) this.decay(last, core.cache.slot);
    return performed;
  }

  /** Performs an access out of its turn. It never waits, is not counted, and is hidden from the recorder. */
  sneak(access: DataAccess, kind: AccessKind, action: LineAction): void {
    const { system, core } = this;
    system.begin(core, access);
    core.cache.onLine = action;
    for (const line of new Set([access.firstByte >> system.lineShift, access.lastByte >> system.lineShift]))
      core.cache.obtain(line, core.l1d.find(line), kind);
    core.cache.onLine = undefined;
  }

  /** Counts an access that does not reach the cache in its turn. A leader never waits for that. */
  count(): void {
    this.core.cache.access(NO_LINE, NO_LINE, 'load', false);
  }

  /** Moves the part of an access that is in one line, between that line and its place in `bytes`. */
  move(access: DataAccess, line: number, slot: number, bytes: Uint8Array, isWrite: boolean): void {
    const { system, frames } = this;
    const { lineBytes, lineShift } = system;
    const inFirst = Math.min(access.sizeBytes, lineBytes - (access.firstByte & (lineBytes - 1)));
    const isFirst = line === access.firstByte >> lineShift;
    const start = isFirst ? 0 : inFirst;
    const end = isFirst ? inFirst : access.sizeBytes;
    const shift = isFirst ? access.firstByte & (lineBytes - 1) : -inFirst;
    const cached = this.cache.bytes;
    const inCache = (slot << lineShift) + shift;
    if (isWrite) {
      const inFrame = (line << lineShift) + shift;
      system.home.keep(line);
      for (let i = start; i < end; i++) frames[inFrame + i] = cached[inCache + i] = bytes[i];
    } else {
      for (let i = start; i < end; i++) bytes[i] = cached[inCache + i];
    }
    system.on.lineAccess?.(this.core.index, line, slot, isWrite, access);
  }

  private decay(line: number, slot: number): void {
    const { system, cache, core } = this;
    const [data, state] = [system.faults['line-flip']?.fault, system.faults['state-flip']?.fault];
    if (data && system.firesOnLine(data, core.index, line)) flipBit(data, cache.dataOf(slot));
    if (state && system.firesOnLine(state, core.index, line)) {
      const from = cache.tags.state(slot);
      const to = (from ^ (1 << state.random.below(2))) as LineState;
      cache.corrupt(slot, to);
      state.describe(`${STATE_NAMES[from]} became ${STATE_NAMES[to]}`);
    }
  }
}
