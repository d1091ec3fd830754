/**
 * Under total store order, tells a follower where its leader's stores committed among its
 * instructions. The follower then performs loads and commits in the same order, so both count them
 * alike, and the M-FIFO's orderings apply as they do under sequential consistency.
 *
 * It holds instruction numbers only, never addresses or values. A store that it does not mention
 * committed as it retired. The I-FIFO and the store buffer bound its length.
 */
import type { Arena } from '../common/arena.js';

export class CommitFifo {
  /** In element 0, how many instructions precede the next store that the follower must buffer. */
  readonly nextBuffered: Float64Array;
  private readonly buffered: number[] = [];
  private readonly commits: number[] = [];

  constructor(arena: Arena) {
    this.nextBuffered = arena.allocate(Float64Array, 1).fill(Infinity);
  }

  /** How many instructions precede the follower's next commit. Infinity while its leader has yet to make it. */
  get nextCommit(): number {
    return this.commits.length > 0 ? this.commits[0] : Infinity;
  }

  pushBuffered(retired: number): void {
    this.buffered.push(retired);
    this.nextBuffered[0] = this.buffered[0];
  }

  popBuffered(): void {
    this.buffered.shift();
    this.nextBuffered[0] = this.buffered[0] ?? Infinity;
  }

  pushCommit(retired: number): void {
    this.commits.push(retired);
  }

  popCommit(): void {
    this.commits.shift();
  }
}
