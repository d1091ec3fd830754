/** The table of heap blocks as translated code reads it. `HeapBlocks` says what the same tests mean. */
import type { Arena } from '../../common/arena.js';
import {
  FIRST_OFFSET,
  OFFSETS_SPAN,
  READ_UNIT_BYTES,
  SLACK_BYTES,
  SLOT,
  SLOT_BITS,
  SLOTS,
  type HeapBlocks,
} from '../../follower/heap-blocks.js';
import type { OffsetRegisters } from '../../follower/offset-registers.js';
import { OffsetTable } from './offset-table.js';
import { i32, i64, type Code } from './wasm.js';

export class BlockTable {
  private readonly toLeader: OffsetTable;

  constructor(
    arena: Arena,
    offsets: OffsetRegisters,
    private readonly blocks: HeapBlocks,
  ) {
    this.toLeader = new OffsetTable(arena, offsets.reversed());
  }

  /** Where the follower keeps the bytes of a leader's address. */
  counterpart(address: Code): Code {
    return i64.sub(address, this.toLeader.at(address));
  }

  isBlockOffset(offset: Code): Code {
    const beyond = i64.sub(offset, i64.const(FIRST_OFFSET));
    return i64.eqz(i64.and(beyond, i64.const(-OFFSETS_SPAN + 0xff)));
  }

  allows(offset: Code, address: Code, sizeBytes: number, isWrite: boolean): Code {
    const size = i64.load32U(this.entry(offset), this.blocks.table + SLOT.sizeBytes);
    const room = isWrite
      ? size
      : i64.and(i64.add(size, i64.const(READ_UNIT_BYTES - 1)), i64.const(-READ_UNIT_BYTES));
    const distance = this.distance(offset, address);
    const fits = i32.and(i64.ltU(distance, room), i64.leU(i64.add(distance, i64.const(sizeBytes)), room));
    return i32.and(this.isLive(offset), fits);
  }

  reaches(offset: Code, address: Code): Code {
    const size = i64.load32U(this.entry(offset), this.blocks.table + SLOT.sizeBytes);
    const near = i64.ltU(
      i64.add(this.distance(offset, address), i64.const(SLACK_BYTES)),
      i64.add(size, i64.const(2 * SLACK_BYTES)),
    );
    return i32.and(this.isLive(offset), near);
  }

  /** What is left of an offset without its slot's number must be the slot's `use`. */
  private isLive(offset: Code): Code {
    const use = i64.and(
      i64.sub(offset, i64.const(FIRST_OFFSET)),
      i64.const(-OFFSETS_SPAN + 2 ** SLOT_BITS - 1),
    );
    const live = i64.load32U(this.entry(offset), this.blocks.table + SLOT.use);
    return i64.eq(use, live);
  }

  private distance(offset: Code, address: Code): Code {
    return i64.sub(address, i64.load(this.entry(offset), this.blocks.table + SLOT.start));
  }

  private entry(offset: Code): Code {
    const slot = i32.wrap(i64.shrU(i64.sub(offset, i64.const(FIRST_OFFSET)), i64.const(SLOT_BITS)));
    return i32.mul(i32.and(slot, i32.const(SLOTS - 1)), i32.const(SLOT.slotBytes));
  }
}
