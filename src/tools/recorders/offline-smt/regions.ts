/**
 * Cuts traces at strata (section 4.1). Every access of a region was performed before any of the next.
 * So a store that was still buffered belongs to a later region, and so does a load forwarded from it.
 */
import type { Access, Stratum } from './trace.js';

/** For each mark of its stratum, that thread's accesses in program order. */
export type Region = readonly (readonly Access[])[];

/** Stores that are still buffered at the last stratum were never performed, and are in no region. */
export function cutRegions(
  traces: ReadonlyMap<number, readonly Access[]>,
  strata: readonly Stratum[],
): Region[] {
  const cursors = new Map<number, { next: number; carried: Access[] }>();
  return strata.map((stratum) =>
    stratum.map(({ thread, retired, buffered }) => {
      const trace = traces.get(thread) ?? [];
      const cursor = cursors.get(thread) ?? { next: 0, carried: [] };
      cursors.set(thread, cursor);
      const accesses = cursor.carried;
      while (cursor.next < trace.length && trace[cursor.next].operation <= retired)
        accesses.push(trace[cursor.next++]);

      const committed = (trace[cursor.next - 1]?.stores ?? 0) - buffered;
      const waits = (access: Access): boolean =>
        (access.kind === 'load' ? (access.source?.stores ?? 0) : access.stores) > committed;
      cursor.carried = buffered === 0 ? [] : accesses.filter(waits);
      return buffered === 0 ? accesses : accesses.filter((access) => !waits(access));
    }),
  );
}
