/**
 * A core's timestamp memory (Xu, section 5.2): the steps at which it last read and wrote each line. It is never
 * invalidated. Whatever it has forgotten or truncated it answers too late, never too early, which is always safe.
 */

/** What stands for a line that is not there: the set's oldest timestamp (section 5.3.1), or the present. */
export const APPROXIMATIONS = ['set-lru', 'current-ic'] as const;

export interface TsmShape {
  readonly sets: number;
  readonly ways: number;
  readonly timestampBits: number;
  readonly approximation: (typeof APPROXIMATIONS)[number];
  /** FDR has one timestamp for both reads and writes. */
  readonly separatesReads: boolean;
}

interface Entry {
  read: number;
  written: number;
}

/** The largest count up to `now` that has these low bits. */
export function widen(stored: number, timestampBits: number, now: number): number {
  const span = 2 ** timestampBits;
  return now - ((now - stored) % span);
}

export class TimestampMemory {
  /** Each set by line, least recently used first. */
  private readonly sets = new Map<number, Map<number, Entry>>();
  private readonly span: number;

  constructor(private readonly shape: TsmShape) {
    this.span = 2 ** shape.timestampBits;
  }

  /** Steps must come in order. */
  record(line: number, isWrite: boolean, step: number): void {
    const { sets, ways, separatesReads } = this.shape;
    let set = this.sets.get(line % sets);
    if (!set) this.sets.set(line % sets, (set = new Map<number, Entry>()));
    let entry = set.get(line);
    if (entry) {
      set.delete(line);
    } else {
      // The line may have been here before, so its other timestamp is not zero.
      const inherited = this.approximate(set, step) % this.span;
      entry = { read: inherited, written: inherited };
      if (set.size === ways) set.delete(set.keys().next().value ?? line);
    }
    set.set(line, entry);
    if (isWrite || !separatesReads) entry.written = step % this.span;
    else entry.read = step % this.span;
  }

  /** The latest step that another core's access to the line may conflict with, or 0. `now` is the frontier. */
  answer(line: number, isWrite: boolean, now: number): number {
    const set = this.sets.get(line % this.shape.sets);
    const entry = set?.get(line);
    if (!entry) return this.approximate(set, now);
    return isWrite ? this.later(entry, now) : widen(entry.written, this.shape.timestampBits, now);
  }

  private approximate(set: ReadonlyMap<number, Entry> | undefined, now: number): number {
    if (this.shape.approximation === 'current-ic') return now;
    const oldest = set?.size === this.shape.ways ? set.values().next().value : undefined;
    return oldest ? this.later(oldest, now) : 0;
  }

  private later({ read, written }: Entry, now: number): number {
    const { timestampBits } = this.shape;
    return Math.max(widen(read, timestampBits, now), widen(written, timestampBits, now));
  }
}
