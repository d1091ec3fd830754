/**
 * The rendezvous IC register (thesis section 4.3.1): a leader's IC at the latest rendezvous. Every
 * access up to there is already ordered before whatever any core does next.
 */
import type { Arena } from '../common/arena.js';

export class RendezvousRegister {
  readonly cell: Float64Array;

  constructor(arena: Arena) {
    this.cell = arena.allocate(Float64Array, 1);
  }

  set(ic: number): void {
    this.cell[0] = ic;
  }

  covers(ic: number): boolean {
    return ic <= this.cell[0];
  }
}
