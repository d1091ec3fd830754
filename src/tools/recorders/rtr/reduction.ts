/** What is logged of the conflicts between cores: all, those that earlier ones do not imply (TR), or groups of one stride (RTR). */
import type { StreamReader } from '../container/reader.js';
import { DependenceLog, pairStream, type Dependence, type DependenceFeed } from '../dependence-log.js';
import type { Session } from '../session.js';
import { TransitiveReduction } from '../transitive-reduction.js';

export interface Reduction {
  /** The numbers in the log, not counting cores. */
  readonly numbers: number;
  readonly dependences: number;
  /** `sourceFrontier` is the latest step that could stand in for the source. */
  conflict(core: number, sourceCore: number, conflict: Dependence, sourceFrontier: number): void;
  finish(): void;
}

/** Table 4-2 if it `reduces`. */
export class PlainReduction implements Reduction {
  private readonly log: DependenceLog;
  private readonly reduction: TransitiveReduction | undefined;

  constructor(session: Session, reduces: boolean) {
    this.log = new DependenceLog(session);
    this.reduction = reduces ? new TransitiveReduction(session.leaders.length) : undefined;
  }

  get dependences(): number {
    return this.log.entries;
  }

  get numbers(): number {
    return 2 * this.log.entries;
  }

  conflict(core: number, sourceCore: number, conflict: Dependence): void {
    if (this.reduction && !this.reduction.admit(core, sourceCore, conflict.source)) return;
    this.log.add(core, sourceCore, conflict);
  }

  finish(): void {}
}

/** A group is held until its stride is known, so it must end somewhere. */
const MAX_GROUP_DESTINATIONS = 4096;

/** One core's dependences on one other. */
interface Regulator {
  /** The latest source that the log and the open group imply. */
  implied: number;
  /** The strides, from destination back to source, that suit every member of the open group. */
  minStride: number;
  maxStride: number;
  destinations: number[];
  lastStride: number;
  lastDestination: number;
}

/**
 * Table 4-3. A group is written as the change of stride, then twice each difference of destinations,
 * plus one unless it is the last.
 */
export class RegulatedReduction implements Reduction {
  numbers = 0;
  dependences = 0;
  private readonly regulators: Regulator[][];

  constructor(private readonly session: Session) {
    const fresh = (): Regulator => {
      return { implied: 0, minStride: 0, maxStride: 0, destinations: [], lastStride: 0, lastDestination: 0 };
    };
    this.regulators = session.leaders.map(() => session.leaders.map(fresh));
  }

  conflict(
    core: number,
    sourceCore: number,
    { source, destination }: Dependence,
    sourceFrontier: number,
  ): void {
    const regulator = this.regulators[core][sourceCore];
    if (source <= regulator.implied) return;
    const [min, max] = [destination - sourceFrontier, destination - source];
    const overlaps = min <= regulator.maxStride && max >= regulator.minStride;
    if (!overlaps || regulator.destinations.length === MAX_GROUP_DESTINATIONS) this.emit(core, sourceCore);
    const { destinations } = regulator;
    regulator.minStride = destinations.length > 0 ? Math.max(min, regulator.minStride) : min;
    regulator.maxStride = destinations.length > 0 ? Math.min(max, regulator.maxStride) : max;
    regulator.implied = destination - regulator.maxStride;
    if (destinations.at(-1) !== destination) destinations.push(destination);
  }

  finish(): void {
    this.regulators.forEach((row, core) => row.forEach((_, sourceCore) => this.emit(core, sourceCore)));
  }

  private emit(core: number, sourceCore: number): void {
    const regulator = this.regulators[core][sourceCore];
    const { destinations, maxStride } = regulator;
    if (destinations.length === 0) return;
    const stream = this.session.log(pairStream(core, sourceCore));
    stream.int(maxStride - regulator.lastStride);
    destinations.forEach((destination, index) => {
      stream.uint(2 * (destination - regulator.lastDestination) + (index + 1 < destinations.length ? 1 : 0));
      regulator.lastDestination = destination;
    });
    regulator.lastStride = maxStride;
    regulator.destinations = [];
    this.numbers += 1 + destinations.length;
    this.dependences += destinations.length;
  }
}

/** Expands what a `RegulatedReduction` wrote. */
export function groupFeed(logs: { log(name: string): StreamReader }): DependenceFeed {
  return function* (core, sourceCore) {
    const stream = logs.log(pairStream(core, sourceCore));
    for (let stride = 0, destination = 0; !stream.atEnd;) {
      stride += stream.int();
      for (let more = true; more;) {
        const entry = stream.uint();
        more = entry % 2 === 1;
        destination += Math.floor(entry / 2);
        yield { source: destination - stride, destination };
      }
    }
  };
}
