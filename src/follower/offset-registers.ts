/**
 * The registers that hold the distance between the replicas (thesis section 4.1), one for each region
 * of the address space. Two addresses are counterparts when they differ by their region's offset.
 * Outside every region, as with null or a fixed-address image, an address is its own counterpart.
 */
import { NO_SKEW, PAGE_BYTES, type Skew } from '../memory/address-space.js';

export interface Placement {
  /** Where its first page starts, which for a follower whose pages are skewed is no multiple of their size. */
  readonly start: number;
  /** How far the contents are moved within their pages, as only strict layouts do. */
  readonly shiftBytes: number;
}

export interface Region {
  readonly sizeBytes: number;
  readonly leader: Placement;
  readonly follower: Placement;
}

/** The counterpart of a leader's address that lies in the follower's regions. It equals no address. */
export const NO_COUNTERPART = -1;

export class OffsetRegisters {
  constructor(readonly regions: readonly Region[]) {}

  toFollower(address: number): number {
    for (const { sizeBytes, leader, follower } of this.regions) {
      if (address >= leader.start && address < leader.start + sizeBytes) {
        return address - leader.start - leader.shiftBytes + follower.start + follower.shiftBytes;
      }
      if (address >= follower.start && address < follower.start + sizeBytes) return NO_COUNTERPART;
    }
    return address;
  }

  /** The region in which one replica has an address. */
  regionAt(address: number, role: 'leader' | 'follower'): Region | undefined {
    for (const region of this.regions) {
      const { start } = region[role];
      if (address >= start && address < start + region.sizeBytes) return region;
    }
    return undefined;
  }

  /** How the follower's pages lie. All its regions are skewed alike, and nothing else is mapped among them. */
  get followerSkew(): Skew {
    const moved = this.regions.filter(({ sizeBytes }) => sizeBytes > 0);
    const bytes = (moved.at(0)?.follower.start ?? 0) % PAGE_BYTES;
    if (bytes === 0) return NO_SKEW;
    const start = Math.min(...moved.map(({ follower }) => follower.start)) - bytes;
    return {
      bytes,
      start,
      end: Math.max(...moved.map(({ follower, sizeBytes }) => follower.start + sizeBytes)),
    };
  }

  /** The same registers, translating the follower's addresses to the leader's. */
  reversed(): OffsetRegisters {
    return new OffsetRegisters(
      this.regions.map(({ sizeBytes, leader, follower }) => ({
        sizeBytes,
        leader: follower,
        follower: leader,
      })),
    );
  }

  /** The same registers for page boundaries, which a shift within pages does not move. */
  forPages(): OffsetRegisters {
    const unshifted = ({ start }: Placement): Placement => ({ start, shiftBytes: 0 });
    return new OffsetRegisters(
      this.regions.map(({ sizeBytes, leader, follower }) => ({
        sizeBytes,
        leader: unshifted(leader),
        follower: unshifted(follower),
      })),
    );
  }

  /** Whether two 64-bit values are counterparts. */
  correspond(leader: bigint, follower: bigint): boolean {
    const address = Number(leader);
    const expected = this.toFollower(address);
    return expected === address ? leader === follower : expected >= 0 && expected === Number(follower);
  }
}
