/** The types of access, and the masks that say which pairs of them a fence or a memory model orders. */
import type { Decoded } from '../../../isa/instruction.js';

export const LOAD = 1;
export const STORE = 2;
/** An AMO is both. */
export const UPDATE = LOAD | STORE;

export const LOAD_LOAD = 1;
export const STORE_LOAD = 2;
export const LOAD_STORE = 4;
export const STORE_STORE = 8;
export const FULL_FENCE = 0xf;

/** A model acts as though a fence with its mask followed every access. */
export const MODEL_MASKS = { sc: FULL_FENCE, tso: FULL_FENCE & ~STORE_LOAD, rmo: 0, weak: 0 } as const;
export type Model = keyof typeof MODEL_MASKS;
export const MODEL_NAMES: Record<Model, string> = { sc: 'SC', tso: 'TSO', rmo: 'RMO', weak: 'weak ordering' };

/** In a fence's sets, device input counts as a read and device output as a write. */
const READS = 0b1010;
const WRITES = 0b0101;

/** What an instruction orders. It is 0 unless that is a fence. */
export function fenceMask({ instruction: { name }, word }: Pick<Decoded, 'instruction' | 'word'>): number {
  if (name === 'fence.tso') return MODEL_MASKS.tso;
  if (name !== 'fence') return 0;
  const [earlier, later] = [word >> 24, word >> 20];
  const beforeLoads = (earlier & READS ? LOAD_LOAD : 0) | (earlier & WRITES ? STORE_LOAD : 0);
  const beforeStores = (earlier & READS ? LOAD_STORE : 0) | (earlier & WRITES ? STORE_STORE : 0);
  return (later & READS ? beforeLoads : 0) | (later & WRITES ? beforeStores : 0);
}
