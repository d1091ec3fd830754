/**
 * The rules by which a follower may take its leader's decision where an honest program depends on an address.
 * They look only at the two values that a register holds, which make it one of three things:
 *
 * - *data*, if they are equal;
 * - a *sound pointer*, if the leader's lies in a region and the follower's is that region's offset beyond it;
 * - *derived* otherwise: a hash, an address's low bits, or a pointer that was partly overwritten.
 *
 * Input is the same in both replicas, so it can make data and derived values, but never a sound pointer.
 */
import { hex } from '../common/text.js';
import { MAX_ROUNDING_BYTES, OFFSET_UNIT_BYTES } from '../fifo/checks.js';
import { Adoptions } from './adoptions.js';
import { AllocatorCalls } from './allocator-calls.js';
import { FIRST_OFFSET, OFFSETS_SPAN, isBlockOffset, type HeapBlocks } from './heap-blocks.js';
import { NO_COUNTERPART, type OffsetRegisters, type Region } from './offset-registers.js';

/** One value in both replicas, unsigned. The numbers are inexact far beyond any address, so equality is given too. */
export interface Values {
  readonly leader: number;
  readonly follower: number;
  readonly isData: boolean;
}

/** A guest could otherwise be shown new bounds without end. */
const MAX_SHOWN_BOUNDS = 2 ** 18;
/** How far an overwrite of a pointer's low half can move it. */
const MAX_DAMAGE_BYTES = 2 ** 32;

export function valuesOf(leader: bigint, follower: bigint): Values {
  const [first, second] = [BigInt.asUintN(64, leader), BigInt.asUintN(64, follower)];
  return { leader: Number(first), follower: Number(second), isData: first === second };
}

export class Counterparts {
  readonly adoptions = new Adoptions();
  /** The bounds of mappings that the program has read as text. They come back as data, and count as derived. */
  private readonly shownBounds = new Set<number>();
  /** Whether the user lets the follower go its leader's way at an instruction, whatever the rules say. */
  trusts: (leaderPc: number) => boolean = () => false;
  readonly allocator: AllocatorCalls | undefined;
  /** The regions' offsets. */
  private readonly distances: readonly number[];

  constructor(
    readonly offsets: OffsetRegisters,
    private readonly isMapped: (leaderAddress: number) => boolean,
    /** Present under `block` diversity. */
    readonly blocks?: HeapBlocks,
  ) {
    this.allocator = blocks && new AllocatorCalls(blocks, offsets);
    const moved = offsets.regions.filter(({ sizeBytes }) => sizeBytes > 0);
    this.distances = moved.map(({ leader, follower }) => follower.start - leader.start);
  }

  show(bounds: readonly number[]): void {
    if (this.shownBounds.size > MAX_SHOWN_BOUNDS) this.shownBounds.clear();
    // A range is as often given by its last byte as by its end.
    for (const bound of bounds) this.shownBounds.add(bound).add(bound - 1);
  }

  /** The region that a sound pointer points into. A heap block's pointer counts as one, even a stale or stray one. */
  regionOf({ leader, follower }: Values): Region | undefined {
    const isSound =
      this.offsets.toFollower(leader) === follower || (this.blocks && isBlockOffset(follower - leader));
    return isSound ? this.offsets.regionAt(leader, 'leader') : undefined;
  }

  /** Whether a result is a sound pointer as it stands, and if it is a block's, one that is near that block. */
  isSettled({ leader, follower }: Values): boolean {
    const counterpart = this.offsets.toFollower(leader);
    return (
      (counterpart === follower && counterpart !== leader) ||
      this.blocks?.reaches(follower - leader, leader) === true
    );
  }

  /**
   * Rule 1: arithmetic on a sound pointer gives a sound pointer, as long as it stays in the region.
   * Gives the follower's result, which has the operand's offset.
   */
  keptPointer(operand: Values, { leader }: Values): number | undefined {
    const region = this.regionOf(operand);
    const stays = region !== undefined && region === this.offsets.regionAt(leader, 'leader');
    return stays ? leader + operand.follower - operand.leader : undefined;
  }

  /**
   * Rule 1 again: the second of two shifts, or the multiplication after a division, has rounded a pointer.
   * One that is rounded out of its heap block is left with its region's offset.
   */
  roundedPointer({ leader, follower }: Values, unitBytes: number): number | undefined {
    if (unitBytes > MAX_ROUNDING_BYTES || !this.offsets.regionAt(leader, 'leader')) return undefined;
    const counterpart = this.offsets.toFollower(leader);
    if (Math.abs(follower - counterpart) < unitBytes) return counterpart;
    const difference = follower - leader;
    const wasOfBlock = difference > FIRST_OFFSET - unitBytes && difference < FIRST_OFFSET + OFFSETS_SPAN;
    if (!this.blocks || !wasOfBlock || unitBytes <= OFFSET_UNIT_BYTES) return undefined;
    const offset = this.blocks.beforeRounding(difference, leader);
    return offset === undefined ? counterpart : leader + offset;
  }

  /** Whether two words differ as the low halves of a pointer do. Subtracting another such word gives data again. */
  isTruncatedPointer(differenceOfWords: number): boolean {
    if (this.blocks && (differenceOfWords & 0xff) === OFFSET_UNIT_BYTES) return true;
    return this.distances.some(
      (offset) => (offset | 0) === differenceOfWords || (-offset | 0) === differenceOfWords,
    );
  }

  /**
   * Rule 2: a comparison that comes out differently goes the leader's way, unless it sets a sound pointer
   * against what looks like a forged or damaged pointer into the same region. Gives the objection, as a clause.
   */
  objectToComparison(first: Values, second: Values): string | undefined {
    const objection = this.objectToBound(first, second) ?? this.objectToBound(second, first);
    return objection && `a pointer was compared with ${objection}`;
  }

  /**
   * Rule 2 again: a distance is a comparison too, and `base + (p - base)` would make a damaged `p` sound. A derived
   * value may be taken from a sound pointer, because that is how a compiler finds `p % 1021`.
   */
  objectToDistance(first: Values, second: Values): string | undefined {
    const objection =
      this.objectToBound(second, first) ?? (second.isData ? this.objectToBound(first, second) : undefined);
    return objection && `the distance was taken between a pointer and ${objection}`;
  }

  /**
   * Rule 3: an address that is used must be a sound pointer. Outside every region nothing is protected, and the
   * follower takes the leader's, unless an overwrite has moved a pointer there. Gives the objection, as a clause.
   */
  objectToAddress({ leader, follower, isData }: Values): string | undefined {
    const expected = this.offsets.toFollower(leader);
    if (expected === follower) return undefined;
    if (expected === leader)
      return this.isDisplaced(follower - leader)
        ? 'they differ by nearly an offset, as a damaged pointer does'
        : undefined;
    if (isData) return 'a pointer differs between the replicas, and only data is the same in both';
    if (expected === NO_COUNTERPART) return "the leader's lies where only the follower has memory";
    return `the counterpart of the leader's is ${hex(expected)}`;
  }

  /** Whether the user's trust lets an objection pass, which is then counted. */
  excuses(leaderPc: number): boolean {
    const trusted = this.trusts(leaderPc);
    if (trusted) this.adoptions.countTrusted(leaderPc);
    return trusted;
  }

  /** A pointer that arithmetic has carried out of its region still differs by exactly the offset, and simply faults. */
  private isDisplaced(difference: number): boolean {
    const errors = this.distances.map((offset) => Math.abs(difference - offset));
    return !errors.includes(0) && errors.some((error) => error < MAX_DAMAGE_BYTES);
  }

  /**
   * A value that points at no memory is no pointer, however near it is: collectors compare any word with their
   * heap's bounds. Nor is one whose lowest seven bits differ, as in `p / 40 * 40`: writing data makes bits equal.
   */
  private objectToBound(pointer: Values, other: Values): string | undefined {
    const region = this.regionOf(pointer);
    if (region === undefined || this.regionOf(other) || this.shownBounds.has(other.leader)) return undefined;
    if ((other.follower - other.leader) % OFFSET_UNIT_BYTES !== 0) return undefined;
    const aimedAtFollower = other.isData && this.offsets.regionAt(other.follower, 'follower') === region;
    const address = aimedAtFollower
      ? other.follower - region.follower.start + region.leader.start
      : other.leader;
    if (this.offsets.regionAt(address, 'leader') !== region || !this.isMapped(address)) return undefined;
    return `${describeValues(other.leader, other.follower)}: ${this.objectToAddress(other)}`;
  }
}

export function describeValues(leader: number | bigint, follower: number | bigint): string {
  return leader === follower
    ? `${hex(leader)} in both replicas`
    : `${hex(leader)} in the leader and ${hex(follower)} in the follower`;
}
