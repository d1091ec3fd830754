/**
 * The vector of last observed ICs (thesis section 4.2.2): what each follower last put on the bus. It
 * may lag behind the true counts, never lead them. All followers snoop the same messages, so one copy
 * stands for all of theirs.
 */
import type { Arena } from '../common/arena.js';

export class Lic {
  readonly counts: Float64Array;

  constructor(arena: Arena, cores: number) {
    this.counts = arena.allocate(Float64Array, cores);
  }

  observe(core: number, ic: number): void {
    this.counts[core] = ic;
  }

  shows(core: number, ic: number): boolean {
    return this.counts[core] >= ic;
  }
}
