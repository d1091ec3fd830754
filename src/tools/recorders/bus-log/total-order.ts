/**
 * Segments in the order that they were opened (Bacon and Goldstein, sections 4.2 and 5.3). A record gives the
 * length of the segment that its transaction opens, so it waits, unfinished, for that core's next one.
 */
import type { RecordWriter } from './records.js';

interface Segment {
  readonly core: number;
  /** The step before its first. */
  readonly after: number;
  /** Its last step, once that is known. */
  end: number | undefined;
}

export class TotalOrder {
  /** Transactions that only let the last record grow, and segments that were split to free the buffer. */
  merged = 0;
  forcedSplits = 0;
  private readonly buffer: Segment[] = [];
  private readonly unfinished = new Map<number, Segment>();

  constructor(
    private readonly out: RecordWriter,
    /** How many steps a core has completed. */
    private readonly position: (core: number) => number,
    private readonly options: { readonly merge: boolean; readonly bufferEntries: number },
  ) {}

  /** The core's step under way needs a segment that follows all so far. */
  open(core: number): void {
    if (this.options.merge && this.buffer.at(-1)?.core === core) return void this.merged++;
    if (this.buffer.length >= this.options.bufferEntries) this.makeRoom();
    this.split(core);
  }

  finish(): void {
    for (const { core, after, end = this.position(core) } of this.buffer) this.out.run(core, end - after);
  }

  /** A core's first segment takes in whatever it did before. */
  private split(core: number): void {
    const previous = this.unfinished.get(core);
    if (previous) previous.end = this.position(core);
    const segment = { core, after: previous?.end ?? 0, end: undefined };
    this.unfinished.set(core, segment);
    this.buffer.push(segment);
  }

  /** Writes out the older half of the buffer. A segment there that is still unfinished goes on at the end. */
  private makeRoom(): void {
    const older = this.buffer.splice(0, this.buffer.length >> 1);
    for (const segment of older) {
      if (segment.end === undefined) {
        this.split(segment.core);
        this.forcedSplits++;
      }
      this.out.run(segment.core, (segment.end ?? 0) - segment.after);
    }
  }
}
