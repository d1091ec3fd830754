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

/** The points at which a shootdown can go wrong. A fault has a method for each that it strikes at. */
export interface ShootdownFault {
  skips?(initiator: number, pages: readonly number[]): boolean;
  dropsRequest?(request: Request): boolean;
  /** If it strikes, it flushes in its own way and returns the tokens that the TLB gives up. */
  flush?(tlb: Tlb, request: Request): TokenMessage[] | undefined;
  /** What reaches the initiator, if anything. */
  deliverAck?(tokens: readonly TokenMessage[], request: Request): readonly TokenMessage[] | undefined;
}

export class Shootdown {
  /** The latest comes first. */
  private readonly faults: ShootdownFault[] = [];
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

  inject(fault: ShootdownFault): void {
    this.faults.unshift(fault);
  }

  run(initiator: number, firstPage: number, pages: readonly number[]): void {
    const { memory, gathered } = this;
    const edited = new Set(pages.map(pteOf));
    this.count++;
    if (!this.faults.some((fault) => fault.skips?.(initiator, pages))) {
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
    const flush = (): TokenMessage[] => request.tlbs.flatMap((tlb) => this.flush(tlb, request));
    this.requests++;
    const sent = this.faults.some((fault) => fault.dropsRequest?.(request)) ? undefined : flush();
    let received: readonly TokenMessage[] | undefined = sent;
    for (const fault of this.faults)
      if (received && fault.deliverAck) received = fault.deliverAck(received, request);
    if (received) return received;
    this.stall(TIMEOUT_CYCLES);
    this.onTimeout?.(request);
    this.requests++;
    return sent ?? flush();
  }

  private flush(tlb: Tlb, request: Request): TokenMessage[] {
    for (const fault of this.faults) {
      const tokens = fault.flush?.(tlb, request);
      if (tokens) return tokens;
    }
    return tlb.flush();
  }
}
