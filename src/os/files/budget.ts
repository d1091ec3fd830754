/** A limit on something that the guest could otherwise make the host hold without end. */
import { errno, type ErrnoName } from '../errno.js';

export class Budget {
  private used = 0;

  constructor(
    readonly total: number,
    /** What the guest gets past the limit. */
    private readonly refusal: ErrnoName,
  ) {}

  get left(): number {
    return this.total - this.used;
  }

  take(amount: number): void {
    if (amount > this.left) throw errno(this.refusal);
    this.used += amount;
  }

  giveBack(amount: number): void {
    this.used -= amount;
  }
}
