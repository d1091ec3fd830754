/**
 * The store count that every copy of a line carries (Mammo et al., section IV). It moves only as the line's bytes
 * do, from the node that really sent them, so a stale copy has a stale count.
 */
import { ABSENT } from '../../../memory/l1-cache.js';
import { INVALID, type LineState } from '../../../memory/mesi.js';
import { HOME, type DataMessage, type HardwareProbe } from '../hardware/events.js';
import type { MemorySystem } from '../hardware/memory-system.js';

const NONE = -1;

export class StoreCounts implements HardwareProbe {
  /** The largest count that any copy has had since the last reset. */
  highest = 0;
  /** By core and slot. */
  private readonly cached: readonly Uint16Array[];
  /** Memory's counts, and those of the messages sent, by serial number. Neither lists a 0. */
  private readonly home = new Map<number, number>();
  private readonly carried = new Map<number, number>();
  /** By core, the count that came with the line that it awaits. */
  private readonly arriving: Int32Array;
  /** The latest two lines that an access has used, and the counts that it left there. */
  private line = NONE;
  private count = 0;
  private earlierCount = 0;

  constructor(private readonly system: MemorySystem) {
    this.cached = system.caches.map(({ tags }) => new Uint16Array(tags.lines.length));
    this.arriving = new Int32Array(system.caches.length).fill(NONE);
    system.watch(this);
  }

  /** What the access just performed found in one of its lines, or for a store, made of that. */
  seenIn(line: number): number {
    return line === this.line ? this.count : this.earlierCount;
  }

  reset(): void {
    for (const counts of this.cached) counts.fill(0);
    this.home.clear();
    this.carried.clear();
    this.highest = 0;
  }

  lineAccess(core: number, line: number, slot: number, isWrite: boolean): void {
    const counts = this.cached[core];
    if (isWrite && ++counts[slot] > this.highest) this.highest = counts[slot];
    this.earlierCount = this.count;
    this.line = line;
    this.count = counts[slot];
  }

  sent(node: number, { line, serial }: DataMessage): void {
    const count = node === HOME ? this.home.get(line) : this.cached[node][this.slotOf(node, line)];
    if (count) this.carried.set(serial, count);
  }

  received(node: number, { line, serial }: DataMessage, accepted: boolean): void {
    if (!accepted) return;
    const count = this.carried.get(serial) ?? 0;
    if (node === HOME) {
      if (count > 0) this.home.set(line, count);
      else this.home.delete(line);
      return;
    }
    const slot = this.slotOf(node, line);
    if (slot === ABSENT) this.arriving[node] = count;
    else this.cached[node][slot] = count;
  }

  transition(core: number, _line: number, slot: number, from: LineState): void {
    if (from !== INVALID || this.arriving[core] === NONE) return;
    this.cached[core][slot] = this.arriving[core];
    this.arriving[core] = NONE;
  }

  private slotOf(core: number, line: number): number {
    return this.system.caches[core].tags.find(line);
  }
}
