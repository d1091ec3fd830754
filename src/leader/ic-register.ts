/**
 * The IC register (thesis section 4.2): how many memory accesses a core has performed, the kernel's
 * included. Followers have one too. It is a double, exact to 2^53, where the thesis's 32 bits would wrap.
 */
import type { Arena } from '../common/arena.js';

export class IcRegister {
  /** Holds the count where translated code can reach it. */
  readonly cell: Float64Array;

  constructor(arena: Arena) {
    this.cell = arena.allocate(Float64Array, 1);
  }

  get value(): number {
    return this.cell[0];
  }

  /** Counts an access and returns its IC. The first is 1. */
  increment(): number {
    return ++this.cell[0];
  }
}
