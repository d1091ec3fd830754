/**
 * The registers that hold the distance between the replicas (thesis section 4.1), one for each region
 * of the address space. Two addresses are counterparts when they differ by their region's offset.
 * Outside every region, as with null or a fixed-address image, an address is its own counterpart.
 */

export interface Placement {
  /** Page-aligned. */
  readonly start: number;
  /** How far the contents are moved within their pages. */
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
  constructor(private readonly regions: readonly Region[]) {}

  toFollower(address: number): number {
    for (const { sizeBytes, leader, follower } of this.regions) {
      if (address >= leader.start && address < leader.start + sizeBytes) {
        return address - leader.start - leader.shiftBytes + follower.start + follower.shiftBytes;
      }
      if (address >= follower.start && address < follower.start + sizeBytes) return NO_COUNTERPART;
    }
    return address;
  }

  /** How far the contents of the leader's region around an address are shifted. */
  shiftAt(address: number): number {
    const around = ({ leader, sizeBytes }: Region): boolean =>
      address >= leader.start && address < leader.start + sizeBytes;
    return this.regions.find(around)?.leader.shiftBytes ?? 0;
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
