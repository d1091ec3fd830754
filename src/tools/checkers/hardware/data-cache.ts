/** A leader's L1 as a node of the bus: the machine's tags, with the bytes of each line and a logical clock. */
import { ABSENT, NO_LINE, type L1Cache } from '../../../memory/l1-cache.js';
import { EXCLUSIVE, INVALID, MODIFIED, SHARED, type LineState } from '../../../memory/mesi.js';
import type { DataMessage } from './events.js';

export class DataCache {
  /** Every slot's line, end to end. */
  readonly bytes: Uint8Array;
  /** How many bus requests it has seen. */
  time = 0;
  private readonly views: Uint8Array[] = [];
  /** The line that it has asked for, and the answer so far. */
  private awaited = NO_LINE;
  private answer: Readonly<Uint8Array> | undefined = undefined;

  constructor(
    readonly tags: L1Cache,
    private readonly lineBytes: number,
  ) {
    this.bytes = new Uint8Array(tags.lines.length * lineBytes);
  }

  dataOf(slot: number): Uint8Array {
    return (this.views[slot] ??= this.bytes.subarray(slot * this.lineBytes, (slot + 1) * this.lineBytes));
  }

  await(line: number): void {
    this.awaited = line;
  }

  /** Takes the bytes of a line that it awaits or holds. Returns whether it did. */
  receive({ line, bytes }: DataMessage): boolean {
    const slot = this.tags.find(line);
    if (line === this.awaited) this.answer = bytes;
    else if (slot !== ABSENT) this.dataOf(slot).set(bytes);
    return line === this.awaited || slot !== ABSENT;
  }

  /** Puts the awaited line's bytes in a slot. If none came, the slot keeps those that it had. */
  fill(slot: number): void {
    if (this.answer) this.dataOf(slot).set(this.answer);
    this.awaited = NO_LINE;
    this.answer = undefined;
  }

  /** Changes the state of a line that it holds, behind the protocol's back. */
  corrupt(slot: number, state: LineState): void {
    const { tags } = this;
    if (state === INVALID) return tags.demote(slot, INVALID);
    tags.demote(slot, SHARED);
    if (state !== SHARED) tags.grant(slot, tags.lines[slot], EXCLUSIVE);
    if (state === MODIFIED) tags.touch(slot, true, tags.lastUse(slot));
  }
}
