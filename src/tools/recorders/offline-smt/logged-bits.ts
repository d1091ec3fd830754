/**
 * The logged bit of each line of one core's L1 (section 2.2). While a line's bit is set, the thread's own
 * image of the line is what the cache holds.
 */
import { ABSENT, type L1Cache } from '../../../memory/l1-cache.js';

const CLEAR = 0;
const LOGGED = 1;
/** Logged, and upgraded by the access that is under way. */
const UPGRADED = 2;

export class LoggedBits {
  private readonly slots: Uint8Array;

  constructor(private readonly l1: L1Cache) {
    this.slots = new Uint8Array(l1.lines.length);
  }

  /** A bus request for the line has been granted. */
  granted(line: number, isUpgrade: boolean): void {
    const slot = this.l1.find(line);
    this.slots[slot] = isUpgrade && this.slots[slot] !== CLEAR ? UPGRADED : CLEAR;
  }

  /** Sets a line's bit for an access, and says what that access must log. Its other line may have evicted this one. */
  set(line: number): 'fill' | 'upgrade' | undefined {
    const slot = this.l1.find(line);
    if (slot === ABSENT) return 'fill';
    const old = this.slots[slot];
    this.slots[slot] = LOGGED;
    return old === CLEAR ? 'fill' : old === UPGRADED ? 'upgrade' : undefined;
  }

  clear(line: number): void {
    const slot = this.l1.find(line);
    if (slot !== ABSENT) this.slots[slot] = CLEAR;
  }

  clearAll(): void {
    this.slots.fill(CLEAR);
  }
}
