/**
 * The tokens of DVAT (Romanescu, Lebeck and Sorin, section 4.2). Each page table entry (PTE) has one for
 * every TLB. They start at memory, and move only in messages.
 */
import { Signature } from './signature.js';

export interface TokenMessage {
  readonly pte: number;
  readonly tokens: number;
  /** In logical time, which counts the messages sent. */
  readonly sentAt: number;
}

export class LogicalClock {
  now = 0;

  send(pte: number, tokens: number): TokenMessage {
    return { pte, tokens, sentAt: ++this.now };
  }
}

/** A TLB, memory, or a shootdown's initiator. Each signs only what happened to its own holding. */
export abstract class TokenHolder {
  readonly signature = new Signature();

  constructor(protected readonly clock: LogicalClock) {}
}

/** Holds any number of tokens of any PTE. */
export class TokenStore extends TokenHolder {
  /** Hears of a holding that is no longer between none and all. */
  onImpossible: ((pte: number, tokens: number) => void) | undefined = undefined;
  /** Only the PTEs that have other than `usual` tokens here. */
  readonly unusual = new Map<number, number>();

  constructor(
    clock: LogicalClock,
    private readonly usual: number,
    private readonly total: number,
  ) {
    super(clock);
  }

  held(pte: number): number {
    return this.unusual.get(pte) ?? this.usual;
  }

  give(pte: number, tokens = this.held(pte)): TokenMessage {
    const message = this.clock.send(pte, tokens);
    this.adjust(pte, -tokens, message.sentAt);
    return message;
  }

  take({ pte, tokens, sentAt }: TokenMessage): void {
    this.adjust(pte, tokens, sentAt);
  }

  private adjust(pte: number, change: number, sentAt: number): void {
    const tokens = this.held(pte) + change;
    if (tokens === this.usual) this.unusual.delete(pte);
    else this.unusual.set(pte, tokens);
    this.signature.book(pte, change, sentAt);
    if (tokens < 0 || tokens > this.total) this.onImpossible?.(pte, tokens);
  }
}
