/** The MESI protocol of thesis Figure 2.2, as tables. */

export const INVALID = 0;
export const SHARED = 1;
export const EXCLUSIVE = 2;
export const MODIFIED = 3;
export type LineState = typeof INVALID | typeof SHARED | typeof EXCLUSIVE | typeof MODIFIED;

export const STATE_NAMES = ['I', 'S', 'E', 'M'] as const;
export type StateName = (typeof STATE_NAMES)[number];

/** An upgrade is a write request from a cache that already has the data. */
export type BusRequest = 'read' | 'write' | 'upgrade';

export interface SnoopResponse {
  readonly next: typeof INVALID | typeof SHARED;
  /** The L2 takes a copy of the line as it passes. */
  readonly writesBack: boolean;
}

const SHARE: SnoopResponse = { next: SHARED, writesBack: false };
const SHARE_AND_WRITE_BACK: SnoopResponse = { next: SHARED, writesBack: true };
const INVALIDATE: SnoopResponse = { next: INVALID, writesBack: false };

/** What a cache does, by the state of its line, when it snoops another's request. */
export const ON_BUS_READ: readonly SnoopResponse[] = [INVALIDATE, SHARE, SHARE, SHARE_AND_WRITE_BACK];
export const ON_BUS_WRITE: readonly SnoopResponse[] = [INVALIDATE, INVALIDATE, INVALIDATE, INVALIDATE];
