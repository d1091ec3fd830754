/** The followers' side of a rendezvous (thesis section 4.3.2): a count of arrivals. */
export class RendezvousBarrier {
  /** When the last arrival's broadcast lands, in ticks. */
  releaseTime = 0;
  /** The same by the followers' own clocks, with no allowance for their leaders' skew. */
  unskewedReleaseTime = 0;
  private arrived = 0;
  private readonly everyone: number;

  constructor(cores: number) {
    this.everyone = 2 ** cores - 1;
  }

  get complete(): boolean {
    return this.arrived === this.everyone;
  }

  hasArrived(core: number): boolean {
    return (this.arrived & (1 << core)) !== 0;
  }

  arrive(core: number, time: number, unskewedTime: number): void {
    if (this.arrived === 0) this.releaseTime = this.unskewedReleaseTime = 0;
    this.releaseTime = Math.max(this.releaseTime, time);
    this.unskewedReleaseTime = Math.max(this.unskewedReleaseTime, unskewedTime);
    this.arrived |= 1 << core;
  }

  reset(): void {
    this.arrived = 0;
  }
}
