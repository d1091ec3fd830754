/**
 * The recording hardware of FDR, TR and RTR. A core's *frontier* is its last completed step, or the one before
 * its oldest buffered store. Accesses enter the timestamp memory as the frontier passes them, and every
 * dependence leads from behind one core's frontier to the step just beyond another's, so none closes a cycle.
 */
import type { DataEvent, Probe } from '../../../machine/hooks/probe.js';
import { READ } from '../../../memory/address-space.js';
import type { Logger } from '../recorder.js';
import type { Session } from '../session.js';
import type { Reduction } from './reduction.js';
import { TimestampMemory, type TsmShape } from './timestamp-memory.js';
import { WatchedLoads } from './watched-loads.js';

const PAPER_NUMBER_BYTES = 8;

export class DependenceLogger implements Logger {
  readonly probes: readonly Probe[];
  private readonly memories: readonly TimestampMemory[];
  private readonly watched: readonly WatchedLoads[];
  private conflicts = 0;

  constructor(
    private readonly session: Session,
    private readonly shape: TsmShape,
    private readonly reduction: Reduction,
  ) {
    const { leaders, lineShift } = session;
    this.memories = leaders.map(() => new TimestampMemory(shape));
    this.watched = leaders.map(({ index }) => new WatchedLoads(session, index));
    const probe: Probe = {
      loadPerformed: (load) => {
        if (load.replica === 'leader') this.loaded(load);
        else this.watched[load.core].followerLoaded(load.instruction, load.value);
      },
      storeCommitted: (store) => store.replica === 'leader' && this.committed(store),
      kernelAccess: ({ replica, core, address, isWrite }) => {
        if (replica !== 'leader') return;
        const line = leaders[core].replica.space.translate(address, READ) >> lineShift;
        this.memories[core].record(line, isWrite, session.position(core) + 1);
      },
      // A line that is granted Exclusive can be written with no further request.
      fill: ({ replica, core, line, to }) =>
        replica === 'leader' && this.requested(core, line >> lineShift, to !== 'S'),
    };
    this.probes = [probe];
  }

  finish(): void {
    for (const loads of this.watched) loads.pass(Infinity);
    this.reduction.finish();
  }

  statistics(): Record<string, unknown> {
    const { sets, ways, timestampBits, separatesReads } = this.shape;
    return {
      conflicts: this.conflicts,
      dependences: this.reduction.dependences,
      loggedValues: this.watched.reduce((sum, { logged }) => sum + logged, 0),
      /** As the paper counts before compression. */
      fixedEntryBytes: PAPER_NUMBER_BYTES * this.reduction.numbers,
      timestampMemoryBytes: (sets * ways * timestampBits * (separatesReads ? 2 : 1)) / 8,
    };
  }

  private frontier(core: number): number {
    const { session } = this;
    const oldest = session.leaders[core].buffering?.buffer.stores.at(0);
    return oldest ? session.stepOf(core, oldest.instruction) - 1 : session.position(core);
  }

  private loaded({ core, instruction, physicalAddress, lastPhysicalAddress, value }: DataEvent): void {
    const step = this.session.stepOf(core, instruction);
    const { lineShift } = this.session;
    const [firstLine, lastLine] = [physicalAddress >> lineShift, lastPhysicalAddress >> lineShift];
    if (!this.session.leaders[core].buffering?.buffer.size)
      this.stamp(core, firstLine, lastLine, false, step);
    else
      this.watched[core].add({ instruction, step, firstLine, lastLine, values: [value], overwritten: false });
  }

  private committed({ core, instruction, physicalAddress, lastPhysicalAddress }: DataEvent): void {
    const { session } = this;
    const { lineShift } = session;
    const step = session.stepOf(core, instruction);
    this.stamp(core, physicalAddress >> lineShift, lastPhysicalAddress >> lineShift, true, step);
    if (!session.leaders[core].buffering) return;
    for (const load of this.watched[core].pass(this.frontier(core)))
      this.stamp(core, load.firstLine, load.lastLine, false, load.step);
  }

  private stamp(core: number, firstLine: number, lastLine: number, isWrite: boolean, step: number): void {
    this.memories[core].record(firstLine, isWrite, step);
    if (lastLine !== firstLine) this.memories[core].record(lastLine, isWrite, step);
  }

  /** Every other core answers, whether or not it still caches the line. */
  private requested(core: number, line: number, isWrite: boolean): void {
    // An older buffered store may use this fill, so the dependence cannot wait for the load that missed.
    const destination = this.frontier(core) + 1;
    for (let other = 0; other < this.memories.length; other++) {
      if (other === core) continue;
      if (isWrite) this.watched[other].remoteWrite(line);
      const frontier = this.frontier(other);
      const source = this.memories[other].answer(line, isWrite, frontier);
      if (source === 0) continue;
      this.conflicts++;
      this.reduction.conflict(core, other, { source, destination }, frontier);
    }
  }
}
