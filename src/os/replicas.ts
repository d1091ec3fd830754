/**
 * The kernel serves both replicas at once and thinks in the leader's addresses. This class reduces
 * what the replicas hand over to one value, or throws a divergence, and expands results again.
 *
 * Pointers must be sound. Unless the run is strict, an integer that differs takes the leader's value.
 */
import { hex } from '../common/text.js';
import { valuesOf } from '../follower/counterparts.js';
import { BlockFault, Divergence, Leakage, type DivergenceKind } from '../follower/divergence.js';
import { isBlockOffset } from '../follower/heap-blocks.js';
import type { OffsetRegisters } from '../follower/offset-registers.js';
import { PAGE_BYTES } from '../memory/address-space.js';
import type { Hardware } from './hardware.js';
import type { Leaks } from './leaks.js';
import { describeDifference, type Payload } from './payload.js';

/** A 64-bit value in each replica, the leader's first. */
export type Word = readonly bigint[];

/** Page addresses ignore the shifts within pages that a strict layout has. */
export type Granularity = 'byte' | 'page';

export class Replicas {
  /** The pair on which the kernel is running. */
  pair = 0;
  /** What the kernel is doing, such as "write". It opens the text of a divergence. */
  activity = '';
  /** The offsets of the heap blocks' pointers that the current call was given, by the leader's address. */
  lent = new Map<number, number>();
  readonly count: number;
  private readonly offsets: Record<Granularity, OffsetRegisters>;

  constructor(
    private readonly hardware: Hardware,
    offsets: OffsetRegisters,
    readonly leaks: Leaks,
  ) {
    this.count = hardware.spaces.length;
    this.offsets = { byte: offsets, page: offsets.forPages() };
  }

  /** Whether the replicas may differ in what stays inside the guest. */
  get mayDiffer(): boolean {
    return this.hardware.counterparts !== undefined;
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

  /** The leader's value of an integer. */
  value(word: Word, kind: DivergenceKind, what: string): bigint {
    if (word.some((value) => value !== word[0])) this.adopt(kind, describe(what, word));
    return word[0];
  }

  /** The replicas disagree on something that is no pointer. It goes the leader's way, unless the run is strict. */
  adopt(kind: DivergenceKind, detail: string): void {
    const { counterparts } = this.hardware;
    if (!counterparts) this.diverge(kind, detail);
    counterparts.adoptions.count('arguments', this.leaderPc);
  }

  areCounterparts(word: Word, granularity: Granularity = 'byte'): boolean {
    return this.count === 1 || this.offsets[granularity].correspond(word[0], word[1]);
  }

  /** The leader's value of a pointer, which must be the counterpart of the follower's. */
  pointer(word: Word, kind: DivergenceKind, what: string, granularity?: Granularity): number {
    const address = Number(BigInt.asUintN(64, word[0]));
    if (this.areCounterparts(word, granularity)) return address;
    const { counterparts } = this.hardware;
    // The pointer is judged when the kernel goes through it: waking a futex in a freed block is allowed.
    const offset = Number(word[1] - word[0]);
    if (counterparts?.blocks && isBlockOffset(offset)) return (this.lent.set(address, offset), address);
    const detail = `${describe(what, word)}, which are not counterparts`;
    if (!counterparts?.objectToAddress(valuesOf(word[0], word[1]))) this.adopt(kind, detail);
    else if (this.addresses(address)[1] < 0 || !counterparts.excuses(this.leaderPc))
      this.diverge(kind, detail);
    return address;
  }

  /**
   * The leader's value of a pointer to a page. ld.so takes a shifted image's base for a page boundary, so an
   * address that would be one but for the shift stands for that page.
   */
  pagePointer(word: Word, kind: DivergenceKind, what: string): number {
    if (Number(word[0]) % PAGE_BYTES === 0) return this.pointer(word, kind, what, 'page');
    const address = this.pointer(word, kind, what);
    return address - (this.offsets.byte.regionAt(address, 'leader')?.leader.shiftBytes ?? 0);
  }

  /** The kernel is about to go through a pointer, for this many bytes. */
  checkExtent(address: number, sizeBytes: number, isWrite: boolean): void {
    const { counterparts } = this.hardware;
    const offset = sizeBytes > 0 ? this.lent.get(address) : undefined;
    const trespass = offset && counterparts?.blocks?.check(offset, address, sizeBytes, isWrite);
    if (trespass && !counterparts?.excuses(this.leaderPc))
      throw new BlockFault('syscall-argument', this.pair, trespass, `the system call ${this.activity}`);
  }

  /** Bytes are about to leave the guest. If it returns, the leader's may. */
  release(payload: Payload, where: string): void {
    const difference = describeDifference(payload, where);
    if (!difference) return;
    if (this.leaks.policy === 'allow') this.leaks.add(this.activity, payload.bytes.length);
    else if (!this.hardware.counterparts?.excuses(this.leaderPc))
      throw new Leakage('syscall-data', this.pair, `${this.activity}: ${difference}`);
  }

  diverge(kind: DivergenceKind, detail: string): never {
    throw new Divergence(kind, this.pair, `${this.activity}: ${detail}`);
  }

  private get leaderPc(): number {
    return this.hardware.cpus[this.pair].harts[0].pc;
  }
}

function describe(what: string, [leader, follower]: Word): string {
  return `${what} is ${hex(leader)} in the leader and ${hex(follower)} in the follower`;
}
