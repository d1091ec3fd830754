/** Which cores can run, and from when. The one furthest behind always goes next. */

import type { Arena } from '../common/arena.js';

export const NO_CORE = -1;

export class CoreQueue {
  /** After `next`: the clock of the core that is second furthest behind. */
  readonly runnerUp = new Float64Array(1);
  /** Each core's clock, or infinity while it cannot run. Leaders come first, then followers. */
  readonly readyAt: Float64Array;
  /** In element 0, the core whose turn it is, or last was. */
  readonly current: Int32Array;

  constructor(arena: Arena, cores: number) {
    this.readyAt = arena.allocate(Float64Array, cores).fill(Infinity);
    this.current = arena.allocate(Int32Array, 1);
  }

  /** The core furthest behind among those from `first` on. */
  next(first: number): number {
    const { readyAt } = this;
    let core = NO_CORE;
    let earliest = Infinity;
    let second = Infinity;
    for (let index = first; index < readyAt.length; index++) {
      const time = readyAt[index];
      if (time < earliest) {
        second = earliest;
        earliest = time;
        core = index;
      } else if (time < second) {
        second = time;
      }
    }
    this.runnerUp[0] = second;
    if (core !== NO_CORE) this.current[0] = core;
    return core;
  }
}
