/**
 * A region's constraints (Algorithm 1), as a graph of steps. Edges are program order. Effects are
 * coherence: each must find the value that the one before it at that location left.
 *
 * A filter takes away an access's effects and leaves its step. So the orderings that run through a
 * filtered access still hold, and a solution has a place for every access.
 */
import type { MemoryModel } from '../../../chip/core.js';
import { isContended, partOf, splitLocations, type Location } from './locations.js';
import type { Region } from './regions.js';
import type { Access } from './trace.js';

/** What other threads may not do to a location between an access and its thread's previous one there. */
export type Guard = 'nothing' | 'writes' | 'accesses';

export interface Effect {
  readonly location: Location;
  readonly before: bigint;
  readonly after: bigint;
  readonly isWrite: boolean;
  readonly forbids: Guard;
}

export interface Step {
  readonly access: Access;
  /** Its thread's place in the region. */
  readonly lane: number;
  readonly locations: readonly Location[];
  /** The steps of its thread that it must directly follow. */
  readonly follows: Step[];
  effects: Effect[];
}

/** Each thread's steps, in program order. Only contended locations have effects. */
export function constraintsOf(region: Region, model: MemoryModel): Step[][] {
  const located = splitLocations(region);
  return region.map((accesses, lane) => {
    const steps = accesses.map((access, index): Step => {
      const locations = located[lane][index];
      const effects = locations.filter(isContended).map((location) => effectOn(location, access));
      return { access, lane, locations, follows: [], effects };
    });
    if (model === 'tso') orderUnderTso(steps);
    else for (let index = 1; index < steps.length; index++) steps[index].follows.push(steps[index - 1]);
    return steps;
  });
}

/** A forwarded load has its place after its store, with no other thread's access between (section 3.3.3). */
function effectOn(location: Location, access: Access): Effect {
  return {
    location,
    before: partOf(access.before, access, location),
    after: partOf(access.after, access, location),
    isWrite: access.kind !== 'load',
    forbids: access.source ? 'accesses' : 'nothing',
  };
}

/** A load may pass older stores and forwarded loads, unless they share a byte with it or have been drained. */
function orderUnderTso(steps: readonly Step[]): void {
  /** By a count of stores: the last of those stores, and the forwarded loads from there to the next. */
  const passable = new Map<number, Step[]>();
  const latest = new Map<Location, Step>();
  let lastLoad: Step | undefined;
  for (const step of steps) {
    const { kind, stores, drained, source } = step.access;
    if (lastLoad) step.follows.push(lastLoad);
    if (kind !== 'load' || drained !== lastLoad?.access.drained)
      for (const older of passable.get(kind === 'load' ? drained : stores - 1) ?? [])
        step.follows.push(older);
    for (const location of step.locations) {
      const previous = latest.get(location);
      if (previous && !step.follows.includes(previous)) step.follows.push(previous);
      latest.set(location, step);
    }
    if (kind === 'load' && !source) lastLoad = step;
    else if (passable.has(stores)) passable.get(stores)?.push(step);
    else passable.set(stores, [step]);
  }
}
