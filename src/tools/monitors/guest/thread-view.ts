/** Memory as a running thread would load it, its buffered stores included. Looking is no access. */
import type { Core } from '../../../chip/core.js';

export const POINTER_BYTES = 8;

/** 0 if nothing is mapped there. */
export function readPointer(core: Core, address: number): number {
  const bytes = core.replica.space.peek(address, POINTER_BYTES);
  if (!bytes) return 0;
  for (const store of core.buffering?.buffer.stores ?? []) {
    for (let from = 0; from < store.sizeBytes; from++) {
      const to = store.address + from - address;
      if (to >= 0 && to < POINTER_BYTES) bytes[to] = (from < 4 ? store.low : store.high) >> (8 * (from & 3));
    }
  }
  return Number(Buffer.from(bytes).readBigUInt64LE());
}
