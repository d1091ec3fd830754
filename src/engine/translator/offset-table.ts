/** The offset registers as translated code reads them: one entry for each gibibyte of the follower's addresses. */
import type { Arena } from '../../common/arena.js';
import type { OffsetRegisters } from '../../follower/offset-registers.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';
import { i32, i64, type Code } from './wasm.js';

const SLOT_BITS = 30;
const SLOTS = ADDRESS_LIMIT / 2 ** SLOT_BITS;

export class OffsetTable {
  private readonly start: number;
  /** Where both replicas' regions begin and end, taken together. */
  private readonly span = { start: ADDRESS_LIMIT, end: 0 };

  constructor(arena: Arena, offsets: OffsetRegisters) {
    this.start = arena.reserve(8 * SLOTS);
    for (const { leader, follower, sizeBytes } of offsets.regions) {
      if (sizeBytes === 0) continue;
      const offset = BigInt(offsets.toFollower(leader.start) - leader.start);
      const [first, last] = [0, sizeBytes - 1].map((at) =>
        Math.floor((follower.start + at) / 2 ** SLOT_BITS),
      );
      for (let at = this.start + 8 * first; at <= this.start + 8 * last; at += 8) {
        if (arena.data.getBigInt64(at, true) !== 0n) throw new Error('Two regions share a gibibyte');
        arena.data.setBigInt64(at, offset, true);
      }
      this.span.start = Math.min(this.span.start, leader.start);
      this.span.end = Math.max(this.span.end, follower.start + sizeBytes);
    }
  }

  /** The offset of the region at or near a follower's address, and zero if there is none. */
  at(address: Code): Code {
    const scaled = i32.wrap(i64.shrU(address, i64.const(SLOT_BITS - 3)));
    return i64.load(i32.and(scaled, i32.const(8 * (SLOTS - 1))), this.start);
  }

  /** Whether a value might lie in a region of either replica. */
  spans(value: Code): Code {
    const { start, end } = this.span;
    return i64.ltU(i64.sub(value, i64.const(start)), i64.const(end - start));
  }
}
