/** Bytes that the replicas hand to the kernel, or get back. While they stay inside the guest, each keeps its own. */

export interface Payload {
  /** The leader's. */
  readonly bytes: Uint8Array;
  /** The follower's, of the same length, if they differ. */
  readonly forFollower?: Uint8Array;
}

export function payloadOf(bytes: Uint8Array, forFollower?: Uint8Array): Payload {
  return forFollower && Buffer.compare(bytes, forFollower) !== 0 ? { bytes, forFollower } : { bytes };
}

export function joined(parts: readonly Payload[]): Payload {
  const bytes = Buffer.concat(parts.map((part) => part.bytes));
  if (!parts.some((part) => part.forFollower)) return { bytes };
  return { bytes, forFollower: Buffer.concat(parts.map((part) => part.forFollower ?? part.bytes)) };
}
