/**
 * What the data-carrying memory system tells checkers. Each event is one node's own account of what it
 * saw or did, so that under a fault two nodes' accounts disagree. Only leaders take part.
 *
 * A node is a core's number, for its L1, or HOME. A line is a physical address divided by the line size.
 */
import type { DataAccess } from '../../../memory/data-access.js';
import type { BusRequest, LineState } from '../../../memory/mesi.js';

/** The L2 and memory, as one node. */
export const HOME = -1;

/** Every node sees every request, and counts them as its logical time. An eviction is a request too. */
export interface Request {
  readonly kind: BusRequest | 'put-shared' | 'put-exclusive' | 'put-modified';
  readonly line: number;
  readonly from: number;
}

/** A line's bytes on their way to one node. A line that two nodes take is two messages. */
export interface DataMessage {
  readonly kind: 'response' | 'write-back';
  readonly line: number;
  /** The node that really supplied them. */
  readonly from: number;
  readonly bytes: Readonly<Uint8Array>;
  /** The same when it is received as when it was sent, whatever has happened to it. */
  readonly serial: number;
}

export type Message = Request | DataMessage;

export const carriesData = (message: Message): message is DataMessage => 'bytes' in message;

/** What the home node believes of a line, from bus messages alone. */
export interface Holders {
  readonly sharers: number;
  readonly exclusive: boolean;
}

/**
 * A transaction gives `requested`; each holder's `sent` and `transition`; `homeTransition` and the home's
 * `sent`; each `received`; the requester's `transition`; and `completed`. Its eviction is a transaction before it.
 */
export interface HardwareProbe {
  requested?(request: Request): void;
  completed?(request: Request): void;
  /**
   * A cache has changed a line's state because of `cause`, which is its own request for a fill, an upgrade
   * or an eviction. A write is granted Modified, and the silent step from Exclusive is not reported.
   * The slot has the line's bytes even if `to` is Invalid.
   */
  transition?(core: number, line: number, slot: number, from: LineState, to: LineState, cause: Request): void;
  homeTransition?(line: number, from: Holders, to: Holders, cause: Request): void;
  sent?(node: number, message: DataMessage): void;
  /** `accepted` is false if it neither holds nor awaits that line. */
  received?(node: number, message: DataMessage, accepted: boolean): void;
  /**
   * An access has read or written one of its lines, just before it is reported below. An AMO reads and then
   * writes. A load that the store buffer serves whole has no line. The kernel's have `instruction` 0.
   */
  lineAccess?(core: number, line: number, slot: number, isWrite: boolean, access: DataAccess): void;
  /** Program order is that of `instruction`. Under a fault, these three may come in any order, or not at all. */
  loadPerformed?(core: number, load: DataAccess, atomic: boolean, forwardedBytes: number): void;
  storeRetired?(core: number, store: DataAccess, atomic: boolean): void;
  storeCommitted?(core: number, store: DataAccess, atomic: boolean): void;
  /** The kernel has used a frame again. Between these two, every copy of its lines takes the new contents. No state changes. */
  reloading?(firstLine: number, endLine: number): void;
  reloaded?(firstLine: number, endLine: number): void;
}
