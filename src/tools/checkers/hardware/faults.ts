/** The places where the memory system can go wrong. A part asks its fault at each opportunity, and misbehaves if it fires. */
import type { Random } from '../../../common/random.js';

export interface Fault {
  /** Chooses the bit to flip, or the node to misroute to. */
  readonly random: Random;
  /** Counts an opportunity on a core, at some bytes of the leader's address space. */
  fires(core: number, cycle: number, address: number, sizeBytes: number): boolean;
  /** Says what the latest firing did. */
  describe(effect: string): void;
}

export type MessageKind = 'request' | 'response' | 'write-back';

type Faulty<Options = unknown> = { readonly fault: Fault } & Readonly<Options>;
type Delayed = Faulty<{ delay: number }>;
type OnMessage<Options = unknown> = Faulty<{ message: MessageKind | 'any' } & Options>;

/** Each with the options that it has besides its trigger's. Delays are in cycles. */
export interface Faults {
  'sb-drop'?: Faulty;
  'sb-flip'?: Faulty;
  'sb-reorder'?: Delayed;
  'sb-bad-forward'?: Faulty;
  'fence-skip'?: Faulty;
  'load-flip'?: Faulty;
  'load-early'?: Delayed;
  'store-early'?: Delayed;
  'atomic-split'?: Delayed;
  'snoop-drop'?: Faulty<{ holder: 'any' | 'owner' | 'sharer' }>;
  'snoop-delay'?: Delayed;
  'owner-silent'?: Faulty;
  'upgrade-skip'?: Faulty;
  'state-flip'?: Faulty;
  'line-flip'?: Faulty;
  'msg-flip'?: OnMessage<{ field: 'any' | 'data' | 'address' | 'type' }>;
  'msg-drop'?: OnMessage;
  'msg-duplicate'?: OnMessage;
  'msg-misroute'?: OnMessage;
  'msg-reorder'?: OnMessage;
}

/** Flips a seeded bit among the first `sizeBytes` bytes. */
export function flipBit(fault: Fault, bytes: Uint8Array, sizeBytes = bytes.length): void {
  const bit = fault.random.below(8 * sizeBytes);
  bytes[bit >> 3] ^= 1 << (bit & 7);
  fault.describe(`flipped bit ${bit & 7} of byte ${bit >> 3}`);
}
