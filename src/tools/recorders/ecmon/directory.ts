/**
 * What the paper's directory remembers and a snooping bus does not: for each block, its last writer,
 * and every core that has touched it since. Evictions change nothing here, so no dependence is lost
 * through memory. A line is a physical address divided by the line size.
 */
import { log2 } from '../../../common/bits.js';
import { NO_CORE } from '../../../chip/core-queue.js';
import { PAGE_BYTES } from '../../../memory/frames.js';

/** The records of one frame's lines, each at its line's `slot`. */
export interface FrameRecords {
  /** The virtual page through which the frame was last accessed. */
  page: number;
  readonly writer: Int8Array;
  readonly writeStamp: Float64Array;
  /** The writer and the readers since, as a set of cores. */
  readonly sharers: Uint16Array;
  /** For each core, its count at its latest access. */
  readonly stamps: readonly Float64Array[];
}

export class Directory {
  private readonly frames = new Map<number, FrameRecords>();
  private readonly linesPerFrame: number;

  constructor(
    private readonly cores: number,
    lineBytes: number,
  ) {
    this.linesPerFrame = PAGE_BYTES / lineBytes;
  }

  slot(line: number): number {
    return line & (this.linesPerFrame - 1);
  }

  recordsOf(line: number): FrameRecords {
    const { linesPerFrame } = this;
    const frame = line >> log2(linesPerFrame);
    let records = this.frames.get(frame);
    if (records) return records;
    records = {
      page: 0,
      writer: new Int8Array(linesPerFrame).fill(NO_CORE),
      writeStamp: new Float64Array(linesPerFrame),
      sharers: new Uint16Array(linesPerFrame),
      stamps: Array.from({ length: this.cores }, () => new Float64Array(linesPerFrame)),
    };
    this.frames.set(frame, records);
    return records;
  }
}
