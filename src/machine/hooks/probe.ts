/**
 * The probe seam: the main way for anything optional to watch the machine. A probe has a handler for
 * each event that it wants, and an event that no probe wants is never produced. Handlers are called
 * in the order that things happen on the host, which is the memory order. They must change nothing.
 */
import type { StallKind } from '../../follower/replayer.js';
import type { Decoded } from '../../isa/instruction.js';
import type { RendezvousCause } from '../../leader/recorder.js';
import type { BusRequest, StateName } from '../../memory/mesi.js';
import type { Role } from '../../chip/replica.js';

export interface CoreEvent {
  readonly replica: Role;
  /** The number of the core's pair. */
  readonly core: number;
  /** That core's clock. */
  readonly cycle: number;
}

export interface ThreadEvent extends CoreEvent {
  /** Threads count from 0 in order of creation. */
  readonly thread: number;
}

export interface RetireEvent extends ThreadEvent {
  readonly pc: number;
  /** The instruction's bits, and its mnemonic. A compressed one has the mnemonic of its expansion. */
  readonly word: number;
  readonly mnemonic: string;
  /** Its operands: `rd`, `rs1`, `rs2`, `rs3` and `imm`. */
  readonly op: Decoded;
  /** The integer registers after it, but before an `ecall`'s result. They are live: copy what you keep. */
  readonly x: Readonly<BigInt64Array>;
}

export interface AccessEvent extends ThreadEvent {
  readonly pc: number;
  /** The core's count of accesses, this one included. A buffered store counts once it commits. Both replicas count alike. */
  readonly ic: number;
  readonly address: number;
  readonly sizeBytes: number;
}

export interface DataEvent extends AccessEvent {
  /** The instruction's number on its core, from 1. A store keeps it, and its `pc`, until it commits. */
  readonly instruction: number;
  /** Of the first byte, and of the last, which is in another frame if the access straddles two pages. */
  readonly physicalAddress: number;
  readonly lastPhysicalAddress: number;
  /** Zero-extended. */
  readonly value: bigint;
  /** It is `lr`, `sc` or an AMO. An AMO is a load and then a store with one `ic`. */
  readonly atomic: boolean;
  /** Bit n is set if a load took its byte n from the store buffer. */
  readonly forwardedBytes: number;
}

export interface KernelAccessEvent extends AccessEvent {
  readonly isWrite: boolean;
  readonly bytes: Readonly<Uint8Array>;
}

export interface LineEvent extends CoreEvent {
  /** The line's physical address. */
  readonly line: number;
}

export interface ProbeEvents {
  retire: RetireEvent;
  loadPerformed: DataEvent;
  /** Under sequential consistency a store commits as it retires. Under total store order it may do so later. */
  storeRetired: DataEvent;
  storeCommitted: DataEvent;
  /** The kernel moves a buffer one line at a time. */
  kernelAccess: KernelAccessEvent;
  busRequest: LineEvent & { readonly request: BusRequest };
  /** A cache that holds the line sees another's request. */
  snoop: LineEvent & { readonly requester: number; readonly from: StateName; readonly to: StateName };
  /** A request is granted. */
  fill: LineEvent & { readonly to: StateName };
  eviction: LineEvent & { readonly from: StateName };
  /** `pc` is that of the destination access. Under the translator it is some address in the same block. */
  dependency: CoreEvent & {
    readonly pc: number;
    readonly ic: number;
    readonly sourceCore: number;
    readonly sourceIc: number;
  };
  rendezvous: CoreEvent & { readonly cause: RendezvousCause };
  /** A follower waits `cycles` from `cycle` on, for `sourceCore` or for all. `pc` is as for `dependency`. */
  stall: CoreEvent & {
    readonly pc: number;
    readonly kind: StallKind;
    readonly sourceCore: number | null;
    readonly cycles: number;
  };
  /** A call is over. `result` is a negative error number if it failed, and null if it does not return. */
  syscall: ThreadEvent & {
    readonly name: string;
    /** The leader's argument registers as the call began, unsigned. */
    readonly args: readonly bigint[];
    readonly result: number | null;
    readonly text: string;
  };
  /** `thread` is null when the pair goes idle. */
  contextSwitch: CoreEvent & { readonly thread: number | null };
  threadCreated: ThreadEvent;
  threadExited: ThreadEvent;
  /** The guest writes to a standard stream. */
  output: { readonly stream: 'stdout' | 'stderr'; readonly bytes: Readonly<Uint8Array> };
}

export type Probe = { readonly [Name in keyof ProbeEvents]?: (event: ProbeEvents[Name]) => void };

/** One handler that calls every probe's, or undefined if none wants the event. */
export function handlerFor<Name extends keyof ProbeEvents>(
  probes: readonly Probe[],
  name: Name,
): ((event: ProbeEvents[Name]) => void) | undefined {
  const handlers = probes.flatMap((probe) => probe[name]?.bind(probe) ?? []);
  return handlers.length > 1 ? (event) => handlers.forEach((handler) => handler(event)) : handlers.at(0);
}

/** Translated code reports nothing about single instructions, so these events need the interpreter. */
export function watchesInstructions(probes: readonly Probe[]): boolean {
  return probes.some(
    (probe) => probe.retire ?? probe.loadPerformed ?? probe.storeRetired ?? probe.storeCommitted,
  );
}
