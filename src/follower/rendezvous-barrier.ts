/** The followers' side of a rendezvous (thesis section 4.3.2): a count of arrivals. */
export class RendezvousBarrier {
  /** When the last arrival's broadcast lands, in ticks. */
  releaseTime = 0;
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

  arrive(core: number, time: number): void {
    this.releaseTime = this.arrived === 0 ? time : Math.max(this.releaseTime, time);
    this.arrived |= 1 << core;
  }

  reset(): void {
    this.arrived = 0;
  }
}
