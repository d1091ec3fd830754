/** One node's 64-bit summary of the tokens that it has sent and received. All nodes' add up to zero. */
import { PTE_BYTES } from './page-walker.js';

export class Signature {
  private readonly cell = new BigUint64Array(1);

  get value(): bigint {
    return this.cell[0];
  }

  /**
   * Adds change × address × (2^40 + 1)^time, modulo 2^64. The square of 2^40 vanishes, so the power is
   * 1 + time × 2^40. The address counts PTEs: low zeros would push bits of the time out of the sum.
   */
  book(pte: number, change: number, time: number): void {
    this.cell[0] += BigInt(change * (pte / PTE_BYTES)) * ((BigInt(time) << 40n) + 1n);
  }

  flip(bit: number): void {
    this.cell[0] ^= 1n << BigInt(bit);
  }
}
