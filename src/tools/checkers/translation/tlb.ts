/**
 * A TLB of 128 entries in 4 ways. What an entry says decides the access, whatever the page table says by
 * then. Besides its translation, an entry keeps a token, its PTE's address and a parity bit.
 */
import { PAGE_BYTES, WRITE } from '../../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import { DIRTY, pteOf, type PageWalker } from './page-walker.js';
import { TokenHolder, type LogicalClock, type TokenMessage, type TokenStore } from './tokens.js';

const ENTRIES = 128;
const WAYS = 4;

export const TLB_KINDS = ['instruction', 'data'] as const;
type TlbKind = (typeof TLB_KINDS)[number];

export class TlbEntry {
  isValid = false;
  page = 0;
  /** The frame, with the permissions and status bits in its low bits. */
  translation = 0;
  parity = 0;
  pte = 0;
  tokens = 0;
  lastUse = 0;
}

/** Covers what the tokens do not: the page, the frame and the permissions. */
export function parityOf({ page, translation }: TlbEntry): number {
  let bits = page ^ (translation & ~DIRTY);
  bits ^= bits >>> 16;
  bits ^= bits >>> 8;
  bits ^= bits >>> 4;
  // Bit n of this constant is the parity of n.
  return (0x6996 >> (bits & 15)) & 1;
}

export class Tlb extends TokenHolder {
  readonly entries = Array.from({ length: ENTRIES }, () => new TlbEntry());
  lookups = 0;
  fills = 0;
  replacements = 0;
  /** Where a fault can strike an entry, just before it is looked up. */
  beforeLookUp: ((page: number) => void) | undefined = undefined;
  /** Called with the entry that is about to decide an access. */
  onUse: ((entry: TlbEntry, address: number) => void) | undefined = undefined;
  onFill: ((page: number) => void) | undefined = undefined;

  constructor(
    clock: LogicalClock,
    readonly core: number,
    readonly kind: TlbKind,
    private readonly walker: PageWalker,
    private readonly memory: TokenStore,
  ) {
    super(clock);
  }

  /** The physical address, or 0 if the access is not permitted. */
  translate(address: number, permission: number): number {
    if (address >= ADDRESS_LIMIT) return 0;
    const page = (address / PAGE_BYTES) | 0;
    this.beforeLookUp?.(page);
    const entry = this.find(page) ?? this.fill(page, permission);
    if (entry === undefined) return 0;
    entry.lastUse = ++this.lookups;
    this.onUse?.(entry, address);
    const { translation } = entry;
    if ((translation & permission) === 0) return 0;
    if (permission === WRITE && (translation & DIRTY) === 0) {
      entry.translation |= DIRTY;
      this.walker.mark(page, DIRTY);
    }
    return (translation & -PAGE_BYTES) | (address & (PAGE_BYTES - 1));
  }

  find(page: number): TlbEntry | undefined {
    const first = firstWayOf(page);
    for (let way = first; way < first + WAYS; way++) {
      const entry = this.entries[way];
      if (entry.page === page && entry.isValid) return entry;
    }
    return undefined;
  }

  /** Sends an entry's token away. Invalidating the entry is a separate step, which hardware can get wrong. */
  surrender(entry: TlbEntry): TokenMessage {
    const message = this.clock.send(entry.pte, entry.tokens);
    this.setTokens(entry, 0, message.sentAt);
    return message;
  }

  /** Invalidates every entry but those `spared`, and returns the messages with their tokens. */
  flush(spared: readonly TlbEntry[] = []): TokenMessage[] {
    const messages: TokenMessage[] = [];
    for (const entry of this.entries) {
      if (!entry.isValid || spared.includes(entry)) continue;
      messages.push(this.surrender(entry));
      entry.isValid = false;
    }
    return messages;
  }

  private fill(page: number, permission: number): TlbEntry | undefined {
    const translation = this.walker.walk(page, permission);
    if (translation === 0) return undefined;
    const entry = this.victim(page);
    if (entry.isValid) {
      this.replacements++;
      this.memory.take(this.surrender(entry));
    }
    const { pte, tokens, sentAt } = this.memory.give(pteOf(page), 1);
    this.fills++;
    entry.isValid = true;
    entry.page = page;
    entry.translation = translation;
    entry.parity = parityOf(entry);
    entry.pte = pte;
    this.setTokens(entry, tokens, sentAt);
    this.onFill?.(page);
    return entry;
  }

  /** An empty way, or else the least recently used. */
  private victim(page: number): TlbEntry {
    const first = firstWayOf(page);
    let victim = this.entries[first];
    for (let way = first + 1; way < first + WAYS && victim.isValid; way++) {
      const entry = this.entries[way];
      if (!entry.isValid || entry.lastUse < victim.lastUse) victim = entry;
    }
    return victim;
  }

  private setTokens(entry: TlbEntry, tokens: number, sentAt: number): void {
    const before = entry.tokens;
    entry.tokens = tokens;
    this.signature.book(entry.pte, tokens - before, sentAt);
  }
}

const firstWayOf = (page: number): number => (page & (ENTRIES / WAYS - 1)) * WAYS;
