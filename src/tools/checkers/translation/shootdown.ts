/**
 * TLB shootdown (DVAT, sections 4.1 and 4.3). The core that has edited PTEs asks every core, itself and
 * idle ones too, to flush its TLBs. Each acknowledges with its tokens. The initiator keeps those of the
 * edited PTEs, gets the rest of them from memory, and sends everything home when it unlocks.
 *
 * The kernel runs with no leader running, which stands for the lock and for the other cores' spinning.
 */
import { pteOf } from './page-walker.js';
import type { Tlb } from './tlb.js';
import { TokenStore, type LogicalClock, type TokenMessage } from './tokens.js';

/** How long an initiator waits for an acknowledgement before it asks again. */
export const TIMEOUT_CYCLES = 100_000;

export interface Request {
  readonly initiator: number;
  readonly target: number;
  readonly tlbs: readonly Tlb[];
  /** Where the change starts, and those of its pages that a TLB could hold. A correct flush has no use for them. */
  readonly firstPage: number;
  readonly pages: readonly number[];
}

/** The steps of a shootdown, each of which a fault can replace. */
export interface ShootdownPath {
  starts(initiator: number, pages: readonly number[]): boolean;
  /** Whether a request reaches its target. */
  deliverRequest(request: Request): boolean;
  flush(tlb: Tlb, request: Request): TokenMessage[];
  /** What reaches the initiator, if anything. */
  deliverAck(tokens: readonly TokenMessage[], request: Request): readonly TokenMessage[] | undefined;
}

export class Shootdown {
  readonly path: ShootdownPath = {
    starts: () => true,
    deliverRequest: () => true,
    flush: (tlb) => tlb.flush(),
    deliverAck: (tokens) => tokens,
  };
  /** The tokens that the initiator has gathered. */
  readonly gathered: TokenStore;
  count = 0;
  requests = 0;
  onTimeout: ((request: Request) => void) | undefined = undefined;
  /** Called for each edited PTE, just before the initiator unlocks the page table. */
  onUnlock: ((initiator: number, pte: number) => void) | undefined = undefined;

  constructor(
    clock: LogicalClock,
    /** By core. */
    private readonly tlbs: readonly (readonly Tlb[])[],
    private readonly memory: TokenStore,
    tokensPerPte: number,
    /** Holds up every core. */
    private readonly stall: (cycles: number) => void,
  ) {
    this.gathered = new TokenStore(clock, 0, tokensPerPte);
  }

  run(initiator: number, firstPage: number, pages: readonly number[]): void {
    const { memory, gathered } = this;
    const edited = new Set(pages.map(pteOf));
    this.count++;
    if (this.path.starts(initiator, pages)) {
      this.tlbs.forEach((tlbs, target) => {
        for (const message of this.exchange({ initiator, target, tlbs, firstPage, pages })) {
          gathered.take(message);
          if (!edited.has(message.pte)) memory.take(gathered.give(message.pte));
        }
      });
    }
    for (const pte of edited) gathered.take(memory.give(pte));
    for (const pte of edited) this.onUnlock?.(initiator, pte);
    for (const pte of edited) memory.take(gathered.give(pte));
  }

  /** After a timeout it asks again, and that always works. A core that has flushed repeats its acknowledgement. */
  private exchange(request: Request): readonly TokenMessage[] {
    const { path } = this;
    const flush = (): TokenMessage[] => request.tlbs.flatMap((tlb) => path.flush(tlb, request));
    this.requests++;
    const sent = path.deliverRequest(request) ? flush() : undefined;
    const received = sent && path.deliverAck(sent, request);
    if (received) return received;
    this.stall(TIMEOUT_CYCLES);
    this.onTimeout?.(request);
    this.requests++;
    return sent ?? flush();
  }
}
