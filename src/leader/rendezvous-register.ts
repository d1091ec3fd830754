/**
 * The rendezvous IC register (thesis section 4.3.1): a leader's IC at the latest rendezvous. Every
 * access up to there is already ordered before whatever any core does next.
 */
export class RendezvousRegister {
  private readonly count = new Float64Array(1);

  set(ic: number): void {
    this.count[0] = ic;
  }

  covers(ic: number): boolean {
    return ic <= this.count[0];
  }
}
