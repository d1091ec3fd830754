/**
 * The memory-dependency FIFO (thesis section 4.2.1): the orderings that a leader recorded, oldest
 * first. Losing one would fake a divergence, so the leader checks for room before its access.
 */

/** In place of a source core: the entry is a rendezvous. */
const RENDEZVOUS = -1;

export class MFifo {
  size = 0;
  /** Called when an entry arrives in an empty FIFO. */
  onHead: () => void = () => {};
  /** Called when an entry leaves. */
  onRoom: () => void = () => {};
  private readonly sources: Int8Array;
  // Counts outgrow 32 bits; doubles stay exact to 2^53.
  private readonly counts: Float64Array;
  private readonly details: Float64Array;
  private readonly times: Float64Array;
  private head = 0;

  constructor(readonly capacity: number) {
    this.sources = new Int8Array(capacity);
    this.counts = new Float64Array(capacity);
    this.details = new Float64Array(capacity);
    this.times = new Float64Array(capacity);
  }

  get room(): number {
    return this.capacity - this.size;
  }

  /** The rest describe the oldest entry. */
  get isRendezvous(): boolean {
    return this.sources[this.head] === RENDEZVOUS;
  }

  /** The IC of a dependency's destination, or of the last access before a rendezvous. */
  get count(): number {
    return this.counts[this.head];
  }

  get sourceCore(): number {
    return this.sources[this.head];
  }

  get sourceCount(): number {
    return this.details[this.head];
  }

  /** For a rendezvous: when it was recorded, in ticks. */
  get recordedAt(): number {
    return this.times[this.head];
  }

  /** For a rendezvous: how far in simulated time the host had run this leader past it. */
  get skewTicks(): number {
    return this.details[this.head];
  }

  pushDependency(count: number, sourceCore: number, sourceCount: number): void {
    this.push(count, sourceCore, sourceCount, 0);
  }

  pushRendezvous(count: number, recordedAt: number, skewTicks: number): void {
    this.push(count, RENDEZVOUS, skewTicks, recordedAt);
  }

  pop(): void {
    if (this.size === 0) throw new Error('An empty M-FIFO was popped');
    this.head = (this.head + 1) % this.capacity;
    this.size--;
    this.onRoom();
  }

  private push(count: number, source: number, detail: number, time: number): void {
    if (this.size === this.capacity) throw new Error('An M-FIFO overflowed');
    const tail = (this.head + this.size) % this.capacity;
    this.sources[tail] = source;
    this.counts[tail] = count;
    this.details[tail] = detail;
    this.times[tail] = time;
    if (++this.size === 1) this.onHead();
  }
}
