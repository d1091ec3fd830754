/**
 * An independent check of a dependence log. It finds the true conflicts from the bytes that each access
 * touched, and asks by vector clocks whether the log orders them. It shares no logic with a recorder.
 */
import type { DataEvent, Probe } from '../../../src/machine/hooks/probe.js';
import type { Recorder } from '../../../src/tools/recorders/recorder.js';
import type { DependenceFeed } from '../../../src/tools/recorders/dependence-log.js';
import type { Session } from '../../../src/tools/recorders/session.js';

export interface Step {
  core: number;
  step: number;
}

interface Access extends Step {
  instruction?: number;
}

export type Edge = [before: Access, after: Access];

export class ConflictChecker {
  readonly conflicts: Edge[] = [];
  /** Visits are in one order, which the inputs give. */
  private readonly visits: Step[] = [];
  private readonly bytes = new Map<number, { writer?: Access; readers: Access[] }>();
  /** Loads that took a byte from a buffered store read it as that store commits. */
  private readonly forwards: { load: Access; address: number }[][] = [];
  private cores = 0;

  /** The same recorder, watched. */
  around(recorder: Recorder): Recorder {
    return {
      ...recorder,
      record: (session) => {
        const logger = recorder.record(session);
        this.cores = session.leaders.length;
        return {
          probes: [...(logger.probes ?? []), this.probeFor(session)],
          beginVisit: (core) => {
            this.visits.push({ core, step: session.position(core) + 1 });
            logger.beginVisit?.(core);
          },
          endVisit: (core) => logger.endVisit?.(core),
          finish: () => logger.finish?.(),
          statistics: () => logger.statistics?.() ?? {},
        };
      },
    };
  }

  /** The conflicts that neither the log nor a logged value covers. Throws if the log has a cycle. */
  uncovered(feed: DependenceFeed, isValueLogged: (core: number, instruction: number) => boolean) {
    const edges: Edge[] = this.visits.slice(1).map((visit, index) => [this.visits[index], visit]);
    for (let core = 0; core < this.cores; core++) {
      for (let other = 0; other < this.cores; other++) {
        const dependences = feed(core, other);
        for (let next = dependences.next(); !next.done; next = dependences.next())
          edges.push([
            { core: other, step: next.value.source },
            { core, step: next.value.destination },
          ]);
      }
    }
    const clockAt = vectorClocks(this.cores, edges);
    const excused = ({ core, instruction }: Access) =>
      instruction !== undefined && isValueLogged(core, instruction);
    return this.conflicts.filter(
      ([before, after]) => clockAt(after)[before.core] < before.step && !excused(before) && !excused(after),
    );
  }

  private probeFor(session: Session): Probe {
    const accessOf = ({ core, instruction }: DataEvent) => ({
      core,
      instruction,
      step: session.stepOf(core, instruction),
    });
    return {
      loadPerformed: (load) => {
        if (load.replica !== 'leader') return;
        for (let i = 0; i < load.sizeBytes; i++) {
          if (load.forwardedBytes & (1 << i))
            (this.forwards[load.core] ??= []).push({ load: accessOf(load), address: load.address + i });
          else this.touch(accessOf(load), load.address + i, false);
        }
      },
      storeCommitted: (store) => {
        if (store.replica !== 'leader') return;
        const { core, address, sizeBytes, instruction } = store;
        for (let i = 0; i < sizeBytes; i++) this.touch(accessOf(store), address + i, true);
        const stillHeld = (byte: number, load: Access) =>
          session.leaders[core].buffering!.buffer.stores.some(
            (each) =>
              each.instruction < load.instruction! &&
              byte >= each.address &&
              byte < each.address + each.sizeBytes,
          );
        this.forwards[core] = (this.forwards[core] ?? []).filter(({ load, address: byte }) => {
          const isServed = instruction < load.instruction! && !stillHeld(byte, load);
          if (isServed) this.touch(load, byte, false);
          return !isServed;
        });
      },
      kernelAccess: ({ replica, core, address, sizeBytes, isWrite }) => {
        for (let i = 0; i < sizeBytes && replica === 'leader'; i++)
          this.touch({ core, step: session.position(core) + 1 }, address + i, isWrite);
      },
    };
  }

  private touch(access: Access, address: number, isWrite: boolean) {
    const byte = this.bytes.get(address) ?? { readers: [] };
    for (const earlier of isWrite ? [byte.writer, ...byte.readers] : [byte.writer])
      if (earlier && earlier.core !== access.core) this.conflicts.push([earlier, access]);
    if (isWrite) this.bytes.set(address, { writer: access, readers: [] });
    else this.bytes.set(address, byte).get(address)!.readers.push(access);
  }
}

/** For any step, the latest step of each core that the edges and program order put before it. */
export function vectorClocks(cores: number, edges: readonly Edge[]) {
  const range = Array.from({ length: cores }, (_, core) => core);
  const incoming = range.map((core) =>
    edges.filter(([, to]) => to.core === core).sort(([, a], [, b]) => a.step - b.step),
  );
  const known = range.map(() => [{ step: 0, clock: range.map(() => 0) }]);
  const clockAt = ({ core, step }: Step) => {
    let [low, high] = [0, known[core].length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (known[core][middle].step <= step) low = middle;
      else high = middle;
    }
    return known[core][low].clock.with(core, step);
  };
  const next = (core: number) => incoming[core].at(known[core].length - 1);
  for (let moved = true; moved;) {
    moved = false;
    for (const core of range) {
      for (let edge = next(core); edge; edge = next(core)) {
        const [from, to] = edge;
        if (from.step >= (next(from.core)?.[1].step ?? Infinity)) break;
        const source = clockAt(from);
        known[core].push({
          step: to.step,
          clock: clockAt(to).map((own, each) => Math.max(own, source[each])),
        });
        moved = true;
      }
    }
  }
  if (range.some(next)) throw new Error('The log has a cycle');
  return clockAt;
}
