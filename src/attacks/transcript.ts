/** What the victim has printed, as the attacker and the judge see it. */

/** More is searched for the goal, but not kept. */
const MAX_KEPT_BYTES = 2 ** 20;

export class Transcript {
  goalSeen = false;
  private kept: Buffer = Buffer.alloc(0);
  /** The end of the output, in which the goal may have begun. */
  private tail: Buffer = Buffer.alloc(0);
  /** Where the search for the next leak starts. */
  private consumed = 0;
  private onGrowth: (() => void) | undefined = undefined;

  constructor(private readonly goal: string | undefined) {}

  get text(): string {
    return this.kept.toString();
  }

  add(bytes: Uint8Array): void {
    const room = MAX_KEPT_BYTES - this.kept.length;
    if (room > 0) this.kept = Buffer.concat([this.kept, bytes.subarray(0, room)]);
    if (this.goal !== undefined) {
      const recent = Buffer.concat([this.tail, bytes]);
      this.goalSeen ||= recent.includes(this.goal);
      this.tail = recent.subarray(-Buffer.byteLength(this.goal));
    }
    this.onGrowth?.();
  }

  /** The next hexadecimal number that follows `prefix`. It never settles if the victim prints none. */
  async numberAfter(prefix: string): Promise<bigint> {
    for (;;) {
      const number = this.takeNumberAfter(prefix);
      if (number !== undefined) return number;
      await new Promise<void>((resolve) => (this.onGrowth = resolve));
    }
  }

  private takeNumberAfter(prefix: string): bigint | undefined {
    const at = this.kept.indexOf(prefix, this.consumed);
    if (at < 0) return undefined;
    const start = at + Buffer.byteLength(prefix);
    // Only the character after the number shows that all of it has arrived.
    const match = /^\s*(?:0x)?([\da-f]+)[^\da-fx]/i.exec(this.kept.toString('latin1', start));
    if (!match) return undefined;
    this.consumed = start;
    return BigInt(`0x${match[1]}`);
  }
}
