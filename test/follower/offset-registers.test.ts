/** Which addresses of the two replicas are counterparts. */
import { expect, it } from 'vitest';
import { OffsetRegisters } from '../../src/follower/offset-registers.js';

const region = (leader: number, follower: number) => ({
  sizeBytes: 0x1000,
  leader: { start: leader, shiftBytes: 0 },
  follower: { start: follower, shiftBytes: 0 },
});
const offsets = new OffsetRegisters([region(0xaaa000, 0xbbb000), region(0xccc000, 0xfff000)]);

it.each([
  ['the first bytes of a region', 0xaaa000n, 0xbbb000n],
  ['the last bytes of a region', 0xaaafffn, 0xbbbfffn],
  ['addresses in another region, at its own offset', 0xccc010n, 0xfff010n],
  ['two null pointers', 0n, 0n],
  ['equal values outside every region', 2n ** 63n + 1n, 2n ** 63n + 1n],
])('accepts %s', (_, leader, follower) => {
  expect(offsets.correspond(leader, follower)).toBe(true);
});

it.each([
  ["a leader's address in both replicas", 0xaaa010n, 0xaaa010n],
  ["a follower's address in both replicas", 0xbbb010n, 0xbbb010n],
  ["another region's offset", 0xccc010n, 0xddd010n],
  ["a region's offset just past its end", 0xaab000n, 0xbbc000n],
  ['huge values that differ only below the precision of a double', 2n ** 63n, 2n ** 63n + 1n],
  ["a follower's address against minus one", 0xbbb010n, -1n],
])('rejects %s', (_, leader, follower) => {
  expect(offsets.correspond(leader, follower)).toBe(false);
});
