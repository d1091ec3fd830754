/**
 * Groups segments into slices, whose segments may run in any interleaving (Bacon and Goldstein, section 4.3).
 *
 * The paper's scheduler sees only bus addresses, and so misses a hit that follows its core into a later slice.
 * Here a core stamps a line with its current slice as it loses it, and a new segment goes strictly after
 * every other core's stamp that it conflicts with.
 */
import { Histogram } from '../histogram.js';
import type { RecordWriter } from './records.js';

/** Past this many, the oldest slice is emitted early, so that stamps take bounded memory. */
const MAX_STAMPED_LINES = 2 ** 17;

interface Stamp {
  readonly core: number;
  readonly isWrite: boolean;
  readonly slice: number;
}

interface Slice {
  /** Each core's steps in it, apart from an unfinished segment's. */
  readonly steps: number[];
  readonly stampedLines: Set<number>;
}

export class SliceScheduler {
  readonly coresPerSlice = new Histogram();
  slices = 0;
  /** The open slices, by number. */
  private readonly open = new Map<number, Slice>();
  private oldest = 0;
  /** The slice of each core's unfinished segment, and the step before that segment's first. */
  private readonly current: number[];
  private readonly counted: number[];
  private readonly stamps = new Map<number, Stamp[]>();

  constructor(
    private readonly out: RecordWriter,
    /** How many steps a core has completed. */
    private readonly position: (core: number) => number,
    private readonly cores: number,
    private readonly openSlices: number,
  ) {
    this.current = new Array<number>(cores).fill(0);
    this.counted = new Array<number>(cores).fill(0);
  }

  /** The core can no longer read a line without a transaction, or no longer write it. */
  lose(core: number, line: number, isWrite: boolean): void {
    const slice = this.current[core];
    const others = this.stamps.get(line)?.filter((each) => each.core !== core || each.isWrite !== isWrite);
    this.stamps.set(line, [...(others ?? []), { core, isWrite, slice }]);
    this.slice(slice).stampedLines.add(line);
  }

  /** Places the core's step under way, which needs a line, in the earliest slice that it may be in. */
  place(core: number, line: number, isWrite: boolean): void {
    while (this.stamps.size > MAX_STAMPED_LINES) this.emit();
    let slice = this.current[core];
    for (const stamp of this.stamps.get(line) ?? [])
      if (stamp.core !== core && (isWrite || stamp.isWrite)) slice = Math.max(slice, stamp.slice + 1);
    while (slice >= this.oldest + this.openSlices) this.emit();
    if (slice > this.current[core]) this.move(core, slice);
  }

  finish(): void {
    const newest = Math.max(...this.current);
    while (this.oldest <= newest) this.emit();
  }

  private move(core: number, slice: number): void {
    const position = this.position(core);
    this.slice(this.current[core]).steps[core] += position - this.counted[core];
    this.counted[core] = position;
    this.current[core] = slice;
  }

  /** Writes the oldest slice. Its unfinished segments go on in the next. */
  private emit(): void {
    const number = this.oldest++;
    this.current.forEach((slice, core) => slice === number && this.move(core, number + 1));
    const { steps, stampedLines } = this.slice(number);
    this.open.delete(number);
    for (const line of stampedLines) {
      const later = this.stamps.get(line)?.filter(({ slice }) => slice > number) ?? [];
      if (later.length > 0) this.stamps.set(line, later);
      else this.stamps.delete(line);
    }
    const members = steps.filter((count) => count > 0).length;
    if (members === 0) return;
    steps.forEach((count, core) => this.out.run(core, count));
    this.out.endSlice();
    this.coresPerSlice.add(members);
    this.slices++;
  }

  private slice(number: number): Slice {
    const slice = this.open.get(number) ?? {
      steps: new Array<number>(this.cores).fill(0),
      stampedLines: new Set(),
    };
    this.open.set(number, slice);
    return slice;
  }
}
