/** The breakpoints, watchpoints and signals at which GDB wants to stop. None is written into the guest. */

/** GDB's names for its types 2, 3 and 4. */
export const WATCH_KINDS = ['watch', 'rwatch', 'awatch'] as const;

export interface Watchpoint {
  readonly kind: (typeof WATCH_KINDS)[number];
  /** The leader's. */
  readonly address: number;
  readonly sizeBytes: number;
  /** As GDB gave it, which may be in the follower. */
  readonly shownAddress: number;
}

export class Traps {
  /** At the leader's addresses. */
  readonly breakpoints = new Set<number>();
  readonly watchpoints = new Map<string, Watchpoint>();
  /** By Linux's numbers, the signals that GDB does not care to hear of. */
  passed = new Set<number>();

  watching(address: number, sizeBytes: number, isWrite: boolean): Watchpoint | undefined {
    for (const each of this.watchpoints.values()) {
      const overlaps = address < each.address + each.sizeBytes && each.address < address + sizeBytes;
      if (overlaps && each.kind !== (isWrite ? 'rwatch' : 'watch')) return each;
    }
    return undefined;
  }
}
