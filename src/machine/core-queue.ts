/** Which cores can run, and from when. The one furthest behind always goes next. */

export const NO_CORE = -1;

export class CoreQueue {
  /** After `next`: the clock of the core that is second furthest behind. */
  readonly runnerUp = new Float64Array(1);
  /** Each core's clock, or infinity while it cannot run. Leaders come first, then followers. */
  readonly readyAt: Float64Array;

  constructor(cores: number) {
    this.readyAt = new Float64Array(cores).fill(Infinity);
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
    return core;
  }
}
