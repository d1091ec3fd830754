/**
 * Step 1 of section 4.2: finds a loop of waits, and widens it to regions of the logs that no unsatisfied
 * arc enters. Those can be handled as one, whatever the other monitors do.
 */
import type { Arc, Event } from './event.js';
import type { Monitor } from './monitor.js';

/** A row of the dependence table. */
export interface Wait {
  readonly monitor: Monitor;
  readonly arc: Arc;
}

/** Each member's events, from the one that it is blocked at. */
export type Regions = ReadonlyMap<Monitor, readonly Event[]>;

/**
 * Runs a monitor, and whichever it waits for, until it has done event `goal`. It is `starved` if one of
 * them needs more from its thread. Otherwise this returns the loop that stops it, or none if the chain
 * of waits leads to one of `members`.
 */
export function follow(
  first: Monitor,
  goal: number,
  members?: ReadonlyMap<Monitor, unknown>,
): 'delivered' | 'starved' | Wait[] {
  const table: Wait[] = [];
  for (;;) {
    const { source: monitor, number } = table.at(-1)?.arc ?? { source: first, number: goal };
    if (members?.has(monitor)) return [];
    const row = table.findIndex((wait) => wait.monitor === monitor);
    if (row >= 0) return table.slice(row);
    const arc = monitor.run();
    if (monitor.done >= number) {
      if (!table.pop()) return 'delivered';
    } else if (arc) {
      table.push({ monitor, arc });
    } else {
      return 'starved';
    }
  }
}

/** Undefined if a store in them has yet to commit, or an event to be logged. */
export function closeRegions(loop: readonly Wait[]): Regions | undefined {
  const regions = new Map<Monitor, Event[]>(loop.map(({ monitor }) => [monitor, []]));
  const entering = loop.map(({ arc }) => arc);
  for (let arc = entering.pop(); arc; arc = entering.pop()) {
    const { source, number } = arc;
    if (source.done >= number) continue;
    let region = regions.get(source);
    if (!region) {
      // Expansion in space: an outsider either delivers or joins.
      const outcome = follow(source, number, regions);
      if (outcome === 'starved') return undefined;
      if (outcome === 'delivered') continue;
      regions.set(source, (region = []));
    }
    // Expansion in time.
    source.wanted = Math.max(source.wanted, number);
    while (source.done + region.length < number) {
      const event = source.event(source.done + region.length + 1);
      if (!event || event.pending) return undefined;
      region.push(event);
      entering.push(...(event.arcs ?? []));
    }
  }
  return regions;
}
