/** What the victim has printed, as the attacker and the judge see it. */

/** More is searched for the goal, but not kept. */
const MAX_KEPT_BYTES = 2 ** 20;
/** Only the character after the number shows that all of it has arrived. */
const HEX_NUMBER = /^\s*(?:0x)?([\da-f]+)[^\da-fx]/i;

/** One character for each byte. Unlike a buffer, such a string grows without being copied. */
const asLatin1 = (data: Uint8Array | string): string => Buffer.from(data).toString('latin1');

export class Transcript {
  goalSeen = false;
  private readonly goal: string | undefined;
  private kept = '';
  /** The end of the output, in which the goal may have begun. */
  private tail = '';
  /** Where the search for the next leak starts. */
  private consumed = 0;
  private onGrowth: (() => void) | undefined = undefined;

  constructor(goal: string | undefined) {
    this.goal = goal && asLatin1(goal);
  }

  get text(): string {
    return Buffer.from(this.kept, 'latin1').toString();
  }

  add(bytes: Uint8Array): void {
    const written = asLatin1(bytes);
    this.kept += written.slice(0, MAX_KEPT_BYTES - this.kept.length);
    if (this.goal !== undefined) {
      const recent = this.tail + written;
      this.goalSeen ||= recent.includes(this.goal);
      this.tail = recent.slice(-this.goal.length);
    }
    this.onGrowth?.();
  }

  /** The next hexadecimal number that follows `prefix`. It never settles if the victim prints none. */
  async numberAfter(prefix: string): Promise<bigint> {
    for (;;) {
      const number = this.takeNumberAfter(asLatin1(prefix));
      if (number !== undefined) return number;
      await new Promise<void>((resolve) => (this.onGrowth = resolve));
    }
  }

  /** The prefix may also come without a number, as in a banner. */
  private takeNumberAfter(prefix: string): bigint | undefined {
    const { kept } = this;
    for (let at = kept.indexOf(prefix, this.consumed); at >= 0; at = kept.indexOf(prefix, at + 1)) {
      const digits = HEX_NUMBER.exec(kept.slice(at + prefix.length))?.[1];
      if (digits === undefined) continue;
      this.consumed = at + prefix.length;
      return BigInt(`0x${digits}`);
    }
    return undefined;
  }
}
