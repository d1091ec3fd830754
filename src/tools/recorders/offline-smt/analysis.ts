/**
 * Solves regions from the last to the first (section 4). Undoing one gives the final state of the one
 * before, and that state is the recorded run's whichever solution was found: a location's values chain,
 * so its last value decides its first.
 */
import { DremError } from '../../../common/errors.js';
import { counted, grouped, hex } from '../../../common/text.js';
import type { MemoryModel } from '../../../chip/core.js';
import { constraintsOf, type Step } from './constraints.js';
import { filterHits } from './hit-filter.js';
import { MemoryImage } from './memory-image.js';
import { cutRegions, type Region } from './regions.js';
import { Search } from './solver.js';
import type { Landmark } from './strata-log.js';
import { spanBytes, withBytes, type Access } from './trace.js';

export interface AnalysisOptions {
  readonly model: MemoryModel;
  readonly lineBytes: number;
  readonly filtersHits: boolean;
  /** For each region. */
  readonly maxGuesses: number;
}

export interface AnalysisStatistics {
  regions: number;
  accesses: number;
  /** Those left after the filters of local and read-only locations, and then after that of hits. */
  contendedAccesses: number;
  constrainedAccesses: number;
  /** The most that the filters left in one region. */
  largestRegion: number;
  guesses: number;
}

export interface Solution {
  /** For each stratum, the accesses of the region that it ends, in the order that they are performed. */
  readonly orders: readonly (readonly Access[])[];
  readonly statistics: AnalysisStatistics;
}

/** A region has no order, or the search for one was given up. Regions count from 1. */
export class Unsolved extends DremError {
  constructor(
    readonly verdict: 'impossible' | 'timeout',
    readonly region: number,
    problem: string,
  ) {
    super(
      problem,
      verdict === 'timeout'
        ? 'It may still have one: record again with a smaller b, or more guesses.'
        : 'The log is not that of a correct machine. Record the run again.',
    );
  }
}

export function solve(
  traces: ReadonlyMap<number, readonly Access[]>,
  landmarks: readonly Landmark[],
  options: AnalysisOptions,
): Solution {
  const strata = landmarks.flatMap((landmark) => (landmark.kind === 'stratum' ? [landmark.marks] : []));
  const regions = cutRegions(traces, strata);
  const analysis = new Analysis(options, regions.length);
  const orders: (readonly Access[])[] = [];
  for (const landmark of landmarks.toReversed()) {
    if (landmark.kind === 'memory') analysis.memory.set(landmark.address, landmark.bytes);
    if (landmark.kind === 'stratum') orders.push(analysis.undo(regions.pop() as Region, regions.length + 1));
  }
  return { orders: orders.reverse(), statistics: analysis.statistics };
}

class Analysis {
  readonly memory = new MemoryImage();
  readonly statistics: AnalysisStatistics;

  constructor(
    private readonly options: AnalysisOptions,
    regions: number,
  ) {
    const none = { accesses: 0, contendedAccesses: 0, constrainedAccesses: 0, largestRegion: 0, guesses: 0 };
    this.statistics = { regions, ...none };
  }

  /** Orders a region, and takes memory back to its start. That checks the values of filtered accesses too. */
  undo(region: Region, number: number): readonly Access[] {
    const lanes = region.filter((accesses) => accesses.length > 0);
    const order = lanes.length > 1 ? this.search(lanes, number) : (lanes.at(0) ?? []);
    this.statistics.accesses += order.length;
    for (let index = order.length - 1; index >= 0; index--) {
      const access = order[index];
      const { kind, address, bytes, before, after, thread } = access;
      const found = this.memory.read(address, spanBytes(access));
      if (withBytes(found, after, bytes) !== found) {
        const what = `thread ${thread}'s ${kind} of ${hex(after)} at ${hex(address)}`;
        throw new Unsolved(
          'impossible',
          number,
          `${this.name(number)} has no order: nothing explains ${what}.`,
        );
      }
      if (kind !== 'load') this.memory.write(address, spanBytes(access), before);
    }
    return order;
  }

  private search(region: Region, number: number): Access[] {
    const { options, statistics } = this;
    const lanes = constraintsOf(region, options.model);
    statistics.contendedAccesses += constrainedIn(lanes);
    if (options.filtersHits) for (const steps of lanes) filterHits(steps, options.lineBytes);
    const constrained = constrainedIn(lanes);
    statistics.constrainedAccesses += constrained;
    statistics.largestRegion = Math.max(statistics.largestRegion, constrained);

    const search = new Search(lanes, ({ address, sizeBytes }) => this.memory.read(address, sizeBytes));
    const verdict = search.solve(options.maxGuesses);
    statistics.guesses += search.guesses;
    if (verdict.kind === 'solved') return verdict.order.map(({ access }) => access);
    const threads = `threads ${region.map(([{ thread }]) => thread).join(', ')}`;
    const problem =
      verdict.kind === 'timeout'
        ? `timed out: ${counted(options.maxGuesses, 'guess', 'guesses')} found no order for ${threads}`
        : `has no order: none that ${options.model.toUpperCase()} allows explains the values of ${threads}`;
    throw new Unsolved(verdict.kind, number, `${this.name(number)} ${problem}.`);
  }

  private name(number: number): string {
    return `Region ${grouped(number)} of ${grouped(this.statistics.regions)}`;
  }
}

function constrainedIn(lanes: readonly (readonly Step[])[]): number {
  return lanes.reduce((sum, steps) => sum + steps.filter(({ effects }) => effects.length > 0).length, 0);
}
