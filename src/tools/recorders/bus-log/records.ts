/** The bus log's 16-bit records, the lower byte first: a core in the top 4 bits, and a count of its steps in the other 12. */
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';

export const RECORD_STREAM = 'records';
const COUNT_BITS = 12;
const MAX_COUNT = 2 ** COUNT_BITS - 1;

export interface BusRecord {
  readonly core: number;
  /** 0 ends a slice. */
  readonly steps: number;
}

export class RecordWriter {
  records = 0;

  constructor(private readonly stream: Pick<StreamWriter, 'byte'>) {}

  /** As many records as it takes, which for no steps is none. */
  run(core: number, steps: number): void {
    for (let left = steps; left > 0; left -= MAX_COUNT)
      this.put((core << COUNT_BITS) | Math.min(left, MAX_COUNT));
  }

  endSlice(): void {
    this.put(0);
  }

  private put(record: number): void {
    this.stream.byte(record & 0xff);
    this.stream.byte(record >> 8);
    this.records++;
  }
}

export function* readRecords(stream: Pick<StreamReader, 'byte' | 'atEnd'>): Generator<BusRecord> {
  while (!stream.atEnd) {
    const record = stream.byte() | (stream.byte() << 8);
    yield { core: record >> COUNT_BITS, steps: record & MAX_COUNT };
  }
}
