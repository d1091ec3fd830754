/** What replaying a thread alone tells of its memory accesses (section 2.3). It says nothing of other threads. */

export interface Access {
  readonly thread: number;
  /** An atomic is an AMO or a successful `sc`. It counts as a store, and no load passes it. */
  readonly kind: 'load' | 'store' | 'atomic';
  /** Its instruction's place among the thread's memory operations, from 1. */
  readonly operation: number;
  readonly address: number;
  /**
   * Bit n is set if it touches the byte at `address + n`. A load that is partly forwarded is several
   * accesses: first that of the bytes from memory, then one for each store that supplied some.
   */
  readonly bytes: number;
  /** The bytes at `address`, before and after it. A store's old value is known only once it commits. */
  before: bigint;
  readonly after: bigint;
  /** How many stores its thread has retired, itself included. */
  readonly stores: number;
  /** How many of those must commit before it, because of a fence, an atomic or a full store buffer. */
  readonly drained: number;
  /** The buffered store that a load took its bytes from. */
  readonly source?: Access;
  /** It may have needed the bus. If not, no other core has written its line since this core's last access. */
  missed: boolean;
}

/** Where a thread stood at the end of a region. */
export interface Mark {
  readonly thread: number;
  readonly core: number;
  /** Its count of memory operations. */
  readonly retired: number;
  /** How many of its stores had yet to commit. */
  readonly buffered: number;
}

/** A mark for each thread that has moved since the last stratum. */
export type Stratum = readonly Mark[];

export const allBytes = (sizeBytes: number): number => (1 << sizeBytes) - 1;

/** How far the set of bytes reaches from an access's address. */
export const spanBytes = ({ bytes }: Access): number => 32 - Math.clz32(bytes);

/** The bits of each set of bytes. */
const BITS = Array.from({ length: 256 }, (_, bytes) =>
  Buffer.from([0, 1, 2, 3, 4, 5, 6, 7].map((i) => (bytes & (1 << i) ? 0xff : 0))).readBigUInt64LE(),
);

/** `value`, with a set of its bytes taken from `other`. */
export function withBytes(value: bigint, other: bigint, bytes: number): bigint {
  return (value & ~BITS[bytes]) | (other & BITS[bytes]);
}
