/** DVMC's Cache Coherence checker (section 4.3): each node's table, fed with that node's own events. */
import { NO_LINE } from '../../../memory/l1-cache.js';
import type { DataAccess } from '../../../memory/data-access.js';
import { INVALID, SHARED, type LineState } from '../../../memory/mesi.js';
import type { Alarm } from '../common/alarm.js';
import { crc16 } from '../hardware/crc16.js';
import {
  HOME,
  type DataMessage,
  type HardwareProbe,
  type Holders,
  type Request,
} from '../hardware/events.js';
import { isCached } from '../hardware/home.js';
import type { MemorySystem } from '../hardware/memory-system.js';
import { CacheEpochTable } from './cache-epoch-table.js';
import { CLOCK_STEPS, informBytes, SCRUB_STEPS } from './informs.js';
import { MemoryEpochTable, type EpochReport } from './memory-epoch-table.js';

export class CoherenceChecker implements HardwareProbe {
  private readonly caches: readonly CacheEpochTable[];
  private readonly memory: MemoryEpochTable;
  private readonly informs = { whole: 0, open: 0, close: 0 };
  private informBytes = 0;
  private peakEntries = 0;
  private nextScrub = SCRUB_STEPS;
  private resumptions: (() => void)[] = [];

  constructor(
    private readonly system: MemorySystem,
    private readonly alarm: Alarm,
  ) {
    this.memory = new MemoryEpochTable(this.report);
    this.caches = system.caches.map(
      (cache, core) =>
        new CacheEpochTable(core, cache, (inform) => {
          this.informs[inform.part]++;
          this.informBytes += informBytes(inform);
          this.memory.receive(inform);
        }),
    );
  }

  transition(core: number, line: number, slot: number, from: LineState, to: LineState): void {
    const table = this.caches[core];
    const lost = from === INVALID ? table.lineIn(slot) : NO_LINE;
    if (lost !== NO_LINE)
      this.report('epoch-access', 'a line left the cache, and its epoch did not end', core, lost);
    table.end(slot);
    if (to !== INVALID) table.begin(line, slot, to !== SHARED, from === INVALID);
  }

  lineAccess(core: number, line: number, slot: number, isWrite: boolean, { address, pc }: DataAccess): void {
    const message = this.caches[core].access(line, slot, isWrite);
    if (message) this.alarm.raise({ kind: 'epoch-access', message, core, address, pc });
  }

  received(node: number, { line, from }: DataMessage, accepted: boolean): void {
    if (node === HOME) {
      if (!this.memory.has(line))
        this.report(
          'epoch-data',
          'memory was sent a line that it had not given out',
          Math.max(from, 0),
          line,
        );
    } else if (accepted) {
      const message = this.caches[node].receive(line);
      if (message) this.report('epoch-data', message, node, line);
    }
  }

  homeTransition(line: number, _from: Holders, to: Holders, cause: Request): void {
    if (isCached(to)) this.memory.requested(line, cause.from, this.system.home.time, this.memoryCrc);
  }

  completed({ line }: Request): void {
    const { home } = this.system;
    this.peakEntries = Math.max(this.peakEntries, this.memory.size);
    if (!isCached(home.holdersOf(line))) this.memory.released(line, this.memoryCrc(line));
    if (home.time < this.nextScrub) return;
    this.nextScrub += SCRUB_STEPS;
    for (const table of this.caches) table.open(SCRUB_STEPS);
    this.memory.scrub(home.time);
  }

  reloading(firstLine: number, endLine: number): void {
    this.resumptions = this.caches.map((table) => table.suspend(firstLine, endLine));
    this.memory.drain();
  }

  reloaded(firstLine: number, endLine: number): void {
    for (let line = firstLine; line < endLine; line++) this.memory.rewritten(line, this.memoryCrc);
    for (const resume of this.resumptions) resume();
  }

  /** A core that spins on a stale line never ends that epoch, so memory is told of all that are open. */
  check(): void {
    for (const table of this.caches) table.open(0);
    this.memory.drain();
  }

  /** Closes every epoch. Memory should then be right about each line that no cache owns. */
  finish(): void {
    const { home } = this.system;
    for (const table of this.caches) table.suspend(0, Infinity);
    this.memory.drain();
    for (const line of this.memory.lines)
      if (!home.holdersOf(line).exclusive) this.memory.released(line, this.memoryCrc(line));
  }

  statistics(): unknown {
    const { informs, informBytes, peakEntries, system } = this;
    const { trafficBytes } = system.bus;
    return {
      logicalSteps: system.home.time,
      wraparounds: Math.floor(system.home.time / CLOCK_STEPS),
      informs,
      peakEntries,
      traffic: { protocolBytes: trafficBytes, informBytes, overhead: informBytes / (trafficBytes || 1) },
    };
  }

  private readonly memoryCrc = (line: number): number => crc16(this.system.home.dataOf(line));

  private readonly report: EpochReport = (kind, message, core, line) =>
    this.alarm.raise({ kind, message, core, address: this.system.addressOf(line) });
}
