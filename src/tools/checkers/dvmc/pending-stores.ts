/** Lists of a core's stores that have retired and not committed, oldest first. Each checker keeps its own. */
import type { DataAccess } from '../../../memory/data-access.js';

/** Where a store is in a list, or -1. */
export function placeOf({ instruction }: DataAccess, stores: readonly DataAccess[]): number {
  for (let index = 0; index < stores.length; index++)
    if (stores[index].instruction === instruction) return index;
  return -1;
}

/** It is nearly always the first, and `splice` would allocate. */
export function removeAt(stores: DataAccess[], index: number): void {
  if (index === 0) stores.shift();
  else if (index > 0) stores.splice(index, 1);
}
