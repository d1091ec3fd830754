/** A direct-mapped table from a guest address to its translation, which generated code searches too. */
import type { Arena } from '../../common/arena.js';
import { i32, type Code } from './wasm.js';

const ENTRIES = 1 << 16;

/** Byte offsets in an entry. `pc` is a 64-bit integer; `pcNumber` and `record` are doubles. */
export const JUMP = { pc: 0, region: 8, block: 12, record: 16, pcNumber: 24, sizeBytes: 32 } as const;

export class JumpTable {
  private readonly start: number;
  private readonly data: DataView;
  private readonly filled = new Set<number>();

  constructor(arena: Arena) {
    this.start = arena.reserve(ENTRIES * JUMP.sizeBytes);
    this.data = arena.data;
    // An entry of zeros would match address 0, which is never mapped.
    this.vacate(this.entryFor(0));
  }

  /** The address in the arena of the entry that `pc` would use. */
  entryFor(pc: number): number {
    return this.start + ((pc >> 1) & (ENTRIES - 1)) * JUMP.sizeBytes;
  }

  /** The same, computed by generated code from the low half of an even address. */
  entryCode(low: Code): Code {
    const offset = i32.and(
      i32.mul(low, i32.const(JUMP.sizeBytes / 2)),
      i32.const((ENTRIES - 1) * JUMP.sizeBytes),
    );
    return i32.add(offset, i32.const(this.start));
  }

  has(pc: number): boolean {
    return this.data.getFloat64(this.entryFor(pc) + JUMP.pcNumber, true) === pc;
  }

  /** `record` is what the leader's I-FIFO says of a jump to here. */
  install(pc: number, region: number, block: number, record: number): void {
    const entry = this.entryFor(pc);
    this.data.setBigInt64(entry + JUMP.pc, BigInt(pc), true);
    this.data.setInt32(entry + JUMP.region, region, true);
    this.data.setInt32(entry + JUMP.block, block, true);
    this.data.setFloat64(entry + JUMP.record, record, true);
    this.data.setFloat64(entry + JUMP.pcNumber, pc, true);
    this.filled.add(entry);
  }

  clear(): void {
    for (const entry of this.filled) this.vacate(entry);
    this.filled.clear();
  }

  /** No jump goes to an odd address. */
  private vacate(entry: number): void {
    this.data.setBigInt64(entry + JUMP.pc, 1n, true);
    this.data.setFloat64(entry + JUMP.pcNumber, 1, true);
  }
}
