/** Assembly for tests of ECMon: its instructions, and a barrier that has the names that it looks for. */
import { EVENT_TYPES, type EventType } from '../../../../src/tools/recorders/ecmon/events.js';
import { CUSTOM_0, OPERATIONS } from '../../../../src/tools/recorders/ecmon/guest-handlers.js';

const [T4, T5, T6] = [29, 30, 31];

/** The event goes in t4, and the other operands are t5 and t6. */
export function instruction(operation: (typeof OPERATIONS)[number], event: EventType | number = 0) {
  const word = (T6 << 27) | (T5 << 20) | (T4 << 15) | (OPERATIONS.indexOf(operation) << 12) | CUSTOM_0;
  return `li t4, ${typeof event === 'number' ? event : EVENT_TYPES.indexOf(event)}; .4byte ${word >>> 0}`;
}

export const install = (event: EventType, handler: string, when: 'immediate' | 'deferred' = 'immediate') =>
  `la t5, ${handler}; ${instruction('handler', event)}
  li t5, ${when === 'deferred' ? 1 : 0}; ${instruction('start', event)}`;

/** Spends about three cycles for each step, and changes t3. */
export const dawdle = (steps: number) => `li t3, ${steps}\n7: addi t3, t3, -1; bnez t3, 7b`;

/** Hands the turn to another thread, and waits to get it back. The word is at `turn`. */
export const pass = (to: number) => `la t0, turn; li t1, ${to}; sw t1, 0(t0)`;
export const awaitTurn = (own: number) => `la t0, turn; li t1, ${own}\n6: lw t2, 0(t0); bne t1, t2, 6b`;
