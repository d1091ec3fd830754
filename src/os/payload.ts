/** Bytes that the replicas hand to the kernel, or get back. While they stay inside the guest, each keeps its own. */
import { hex } from '../common/text.js';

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

/** The first byte that differs, if one does. `where` says what the bytes are, as in "at 0x1000". */
export function describeDifference({ bytes, forFollower }: Payload, where: string): string | undefined {
  if (!forFollower) return undefined;
  const at = bytes.findIndex((byte, index) => byte !== forFollower[index]);
  return `byte ${at} of the ${bytes.length} ${where} is ${hex(bytes[at])} in the leader and ${hex(forFollower[at])} in the follower`;
}
