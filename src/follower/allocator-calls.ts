/**
 * Follows the followers' calls to the allocator. A block's offset is taken off a pointer as the allocator gets it,
 * and put on as the allocator returns one, so the allocator itself sees only its region's offset.
 *
 * The follower's return address is marked for the length of a call. Translated code cannot follow a marked one, and
 * hands that one return to the interpreter. The place where `posix_memalign` is to store its result is marked alike. A thread is known by its thread pointer.
 */
import type { Hart } from '../isa/hart.js';
import { A0, RA, SP, TP } from '../isa/registers.js';
import { isBlockOffset, type HeapBlock, type HeapBlocks, type Trespass } from './heap-blocks.js';
import type { OffsetRegisters } from './offset-registers.js';

export interface AllocatorFunction {
  readonly name: string;
  /** Whether its first argument is a block that it releases, or one whose usable size it returns. */
  readonly takes?: 'release' | 'measure';
  /** The size of the block that it makes, from its first three arguments. */
  readonly makes?: (args: readonly number[]) => number;
  /** It stores the block's address through its first argument, and returns 0. */
  readonly stores?: boolean;
}

/** No offset of a region or a block is this far from another. */
export const RETURN_MARK = 2 ** 48;

interface Call {
  readonly callee: AllocatorFunction;
  readonly sp: number;
  readonly returnsTo: number;
  readonly sizeBytes: number;
  readonly given: HeapBlock | undefined;
  stored?: number;
}

export class AllocatorCalls {
  /** The function that starts at one of the follower's addresses. */
  functionAt: (pc: number) => AllocatorFunction | undefined = () => undefined;
  private calls = new Map<number, Call>();
  private readonly toLeader: OffsetRegisters;

  constructor(
    private readonly blocks: HeapBlocks,
    private readonly offsets: OffsetRegisters,
  ) {
    this.toLeader = offsets.reversed();
  }

  /** What is wrong with calling a function with the first argument that the replicas have. */
  objectToCall({ name, takes }: AllocatorFunction, leader: number, follower: number): Trespass | undefined {
    const offset = follower - leader;
    return takes && isBlockOffset(offset) ? this.blocks.checkRelease(offset, leader, name) : undefined;
  }

  /** The follower has just jumped to the function. */
  entered(callee: AllocatorFunction, hart: Hart, leaderFirstArgument: number): void {
    const [thread, sp, ra] = [TP, SP, RA].map((register) => hart.address(register, 0));
    const args = [0, 1, 2].map((index) => hart.address(A0 + index, 0));
    if (callee.takes && isBlockOffset(args[0] - leaderFirstArgument))
      hart.setNumber(A0, this.offsets.toFollower(leaderFirstArgument));
    // The allocator calls itself. A call that was left by `longjmp` is not around this one.
    const outer = this.calls.get(thread);
    if (ra >= RETURN_MARK || (outer && sp < outer.sp)) return;

    const returnsTo = this.toLeader.toFollower(ra);
    const latest = callee.takes && this.blocks.at(leaderFirstArgument);
    const given = latest && latest.releasedAt === undefined ? latest : undefined;
    if (given && callee.takes === 'release') this.blocks.release(given, returnsTo);
    const sizeBytes = callee.makes?.([leaderFirstArgument, ...args.slice(1)]) ?? 0;
    this.calls.set(thread, { callee, sp, returnsTo, sizeBytes, given });
    if (callee.stores) hart.setNumber(A0, this.offsets.toFollower(leaderFirstArgument) + RETURN_MARK);
    hart.setNumber(RA, ra + RETURN_MARK);
  }

  /** The follower is returning through a marked address. `result` is the leader's. */
  returned(pair: number, hart: Hart, result: number): void {
    const thread = hart.address(TP, 0);
    const call = this.calls.get(thread);
    this.calls.delete(thread);
    if (!call || call.callee.stores) return;
    const { callee, given, sizeBytes } = call;
    if (callee.makes && result !== 0) hart.setNumber(A0, this.pointerTo(pair, result, call));
    else if (given && callee.takes === 'measure')
      this.blocks.resize(given, Math.max(result, given.sizeBytes));
    // A `realloc` that has failed leaves its block as it was.
    else if (given && sizeBytes > 0) this.blocks.resize(given, given.sizeBytes);
  }

  /** What the follower stores through a marked pointer, in place of `value`. A store that must wait asks again. */
  stored(pair: number, hart: Hart, value: bigint): bigint {
    const call = this.calls.get(hart.address(TP, 0));
    if (!call?.callee.stores || !this.offsets.regionAt(Number(value), 'follower')) return value;
    return BigInt((call.stored ??= this.pointerTo(pair, this.toLeader.toFollower(Number(value)), call)));
  }

  /** Returns a function that brings the calls under way back. */
  save(): () => void {
    const copy = (calls: Map<number, Call>): Map<number, Call> =>
      new Map([...calls].map(([thread, call]) => [thread, { ...call }]));
    const saved = copy(this.calls);
    return () => void (this.calls = copy(saved));
  }

  /** The follower's pointer to a block that has just been made. */
  private pointerTo(pair: number, start: number, { given, sizeBytes, returnsTo }: Call): number {
    if (given?.start === start && this.blocks.at(start) === given) {
      this.blocks.resize(given, sizeBytes);
      return start + given.offset;
    }
    const inRegion = this.offsets.regionAt(start, 'leader') !== undefined;
    const block = inRegion ? this.blocks.allocate(pair, start, sizeBytes, returnsTo) : undefined;
    return block ? start + block.offset : this.offsets.toFollower(start);
  }
}
