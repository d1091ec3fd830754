/** What the fuzz tests share: awkward numbers, a small machine, and a bound on the host's memory. */
import { expect } from 'vitest';
import type { Random } from '../../src/common/random.js';

export const SMALL_LIMITS = { memoryBytes: 2 ** 24, tmpBytes: 2 ** 20, threads: 16, openFiles: 32 };
/** Many times what the limits allow, and half of what one unchecked 32-bit length could take. */
const MAX_RESIDENT_KIB = 2 ** 20;

export const pick = <Item>(random: Random, items: readonly Item[]) => items[random.below(items.length)];

/** At or beside a power of two, of either sign, or else any 64 bits. */
export function awkwardNumber(random: Random) {
  if (random.below(8) === 0) return Buffer.from(random.bytes(8)).readBigInt64LE();
  const power = 1n << BigInt(pick(random, [0, 7, 12, 16, 31, 32, 38, 53, 63, random.below(64)]));
  return BigInt.asIntN(64, pick(random, [power, power, -power]) + pick(random, [-1n, 0n, 0n, 1n]));
}

export function expectBoundedMemory(label: string) {
  expect(process.resourceUsage().maxRSS, `peak KiB after ${label}`).toBeLessThan(MAX_RESIDENT_KIB);
}
