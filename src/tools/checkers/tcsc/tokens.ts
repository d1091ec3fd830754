/** MESI states read as holdings of tokens (TCSC Table 1). A line has one owner token and T others. */
import { INVALID, SHARED, type LineState } from '../../../memory/mesi.js';
import type { Holders } from '../hardware/events.js';

export interface Holdings {
  readonly nonOwner: number;
  readonly owner: number;
}

/** Exclusive holds what Modified does, so the silent step between them moves nothing. */
export function cacheHoldings(state: LineState, tokens: number): Holdings {
  if (state === INVALID) return { nonOwner: 0, owner: 0 };
  return state === SHARED ? { nonOwner: 1, owner: 0 } : { nonOwner: tokens, owner: 1 };
}

export function homeHoldings({ sharers, exclusive }: Holders, tokens: number): Holdings {
  return { nonOwner: (exclusive ? 0 : tokens) - sharers, owner: exclusive ? 0 : 1 };
}
