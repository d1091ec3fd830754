/**
 * The kernel serves both replicas at once and thinks in the leader's addresses. This class reduces
 * what the replicas hand over to one value, or throws a divergence, and expands results again.
 */
import { hex } from '../common/text.js';
import { Divergence, type DivergenceKind } from '../follower/divergence.js';
import type { OffsetRegisters } from '../follower/offset-registers.js';
import { PAGE_BYTES } from '../memory/address-space.js';

/** A 64-bit value in each replica, the leader's first. */
export type Word = readonly bigint[];

/** Page addresses ignore the sub-page shift of `fine` diversity. */
export type Granularity = 'byte' | 'page';

export class Replicas {
  /** The pair on which the kernel is running. */
  pair = 0;
  /** What the kernel is doing, such as "write". It opens the text of a divergence. */
  activity = '';
  private readonly offsets: Record<Granularity, OffsetRegisters>;

  constructor(
    readonly count: number,
    offsets: OffsetRegisters,
  ) {
    this.offsets = { byte: offsets, page: offsets.forPages() };
  }

  /** A leader's address in every replica. */
  addresses(address: number, granularity: Granularity = 'byte'): number[] {
    return this.count === 1 ? [address] : [address, this.offsets[granularity].toFollower(address)];
  }

  pointerWord(address: number, granularity?: Granularity): Word {
    return this.addresses(address, granularity).map(BigInt);
  }

  /** The same item for every replica. */
  alike<Item>(item: Item): Item[] {
    return new Array<Item>(this.count).fill(item);
  }

  /** The value of plain data, which must be equal in both replicas. */
  value(word: Word, kind: DivergenceKind, what: string): bigint {
    if (word.some((value) => value !== word[0])) this.differ(kind, what, word);
    return word[0];
  }

  areCounterparts(word: Word, granularity: Granularity = 'byte'): boolean {
    return this.count === 1 || this.offsets[granularity].correspond(word[0], word[1]);
  }

  /** The leader's value of a pointer, which must be the counterpart of the follower's. */
  pointer(word: Word, kind: DivergenceKind, what: string, granularity?: Granularity): number {
    if (!this.areCounterparts(word, granularity))
      this.differ(kind, what, word, ', which are not counterparts');
    return Number(BigInt.asUintN(64, word[0]));
  }

  /**
   * The leader's value of a pointer to a page. ld.so takes a shifted image's base for a page boundary, so an
   * address that would be one but for the shift stands for that page.
   */
  pagePointer(word: Word, kind: DivergenceKind, what: string): number {
    if (Number(word[0]) % PAGE_BYTES === 0) return this.pointer(word, kind, what, 'page');
    const address = this.pointer(word, kind, what);
    return address - this.offsets.byte.shiftAt(address);
  }

  diverge(kind: DivergenceKind, detail: string): never {
    throw new Divergence(kind, this.pair, `${this.activity}: ${detail}`);
  }

  private differ(kind: DivergenceKind, what: string, [leader, follower]: Word, remark = ''): never {
    this.diverge(
      kind,
      `${what} is ${hex(leader)} in the leader and ${hex(follower)} in the follower${remark}`,
    );
  }
}
