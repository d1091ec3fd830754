/** The page's copies of the attack matrix and the benchmark results. They are never kept beyond their server. */
import type { Client } from '../client/client.js';
import type { ServerFrame, StudyName } from '../protocol/events.js';
import type { BenchmarkTable, MatrixTable } from '../protocol/tables.js';

export interface Study<Table> {
  readonly table?: Table;
  /** From 0 to 1, while it is being made. */
  readonly progress?: number;
  readonly problem?: string;
}

export class Studies {
  matrix: Study<MatrixTable> = {};
  benchmark: Study<BenchmarkTable> = {};

  constructor(
    private readonly client: Client,
    private readonly onChange: () => void,
  ) {}

  /** A table that is already here stays until the answer comes. */
  ask(name: StudyName): void {
    if (!this[name].table) this[name] = { progress: 0 };
    this.client
      .request(name === 'matrix' ? { type: name } : { type: name, follow: true })
      .catch((error: Error) => {
        this[name] = { problem: error.message };
        this.onChange();
      });
    this.onChange();
  }

  forget(): void {
    this.matrix = this.benchmark = {};
  }

  receive(frame: ServerFrame): void {
    if (frame.type === 'progress' && frame.matrix)
      this.matrix = { progress: frame.done / frame.total, table: frame.matrix };
    else if (frame.type === 'progress') this[frame.study] = { progress: frame.done / frame.total };
    else if (frame.type === 'study-failed') this[frame.study] = { problem: frame.message };
    else if (frame.type === 'matrix') this.matrix = { table: frame.matrix };
    else if (frame.type === 'benchmark') this.benchmark = { table: frame.benchmark };
  }
}
