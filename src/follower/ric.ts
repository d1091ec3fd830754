/** A follower's vector of response ICs (thesis section 4.2.2): the count at which each other follower wants a callback. */
export class Ric {
  /** The lowest count that anyone is waiting for. */
  earliest = Infinity;
  private readonly counts: Float64Array;

  constructor(cores: number) {
    this.counts = new Float64Array(cores).fill(Infinity);
  }

  request(core: number, ic: number): void {
    this.counts[core] = ic;
    this.earliest = Math.min(this.earliest, ic);
  }

  /**
   * Clears the requests that are met once access `ic` has been performed, and returns the set of cores
   * that made them. The thesis waits for a later access, which may never come.
   */
  takeMet(ic: number): number {
    let met = 0;
    this.earliest = Infinity;
    for (let core = 0; core < this.counts.length; core++) {
      if (this.counts[core] <= ic) {
        met |= 1 << core;
        this.counts[core] = Infinity;
      }
      this.earliest = Math.min(this.earliest, this.counts[core]);
    }
    return met;
  }
}
