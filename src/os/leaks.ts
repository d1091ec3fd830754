/** The leaks that the user allows: bytes that differed between the replicas, and left the guest as the leader had them. */

export const LEAK_POLICIES = ['stop', 'allow'] as const;
export type LeakPolicy = (typeof LEAK_POLICIES)[number];

export interface Leak {
  readonly syscall: string;
  /** The length of what was handed over, of which at least one byte differed. */
  readonly bytes: number;
  /** How many such calls there were. */
  readonly count: number;
}

/** A guest could otherwise make the report as long as it likes. */
const MAX_ENTRIES = 1000;

export class Leaks {
  private readonly entries = new Map<string, Leak>();

  constructor(
    readonly policy: LeakPolicy,
    private readonly warn: (message: string) => void,
  ) {}

  get all(): Leak[] {
    return [...this.entries.values()];
  }

  add(syscall: string, bytes: number): void {
    const key = `${syscall} ${bytes}`;
    const count = this.entries.get(key)?.count ?? 0;
    if (count > 0 || this.entries.size < MAX_ENTRIES)
      this.entries.set(key, { syscall, bytes, count: count + 1 });
    this.warn(
      `Bytes that depend on the layout left the program through ${syscall}, as --leaks allow permits. They may give away an address.`,
    );
  }
}
