/** The attack matrix and the benchmark results. Each is made in a worker, once for all who are waiting for it. */
import type { Worker } from 'node:worker_threads';
import type { FrameOf, StudyName } from '../protocol/events.js';
import type { StudyOrder } from '../study/worker.js';
import type { Connection } from './connection.js';
import { whenLost, type StartWorker } from './workers.js';

type StudyFrame = FrameOf<StudyName | 'progress' | 'study-failed'>;

export class Studies {
  private readonly underWay = new Map<StudyName, { worker: Worker; waiting: Set<Connection> }>();
  /** What was measured never changes. Results are read anew each time, since a sweep may have replaced them. */
  private readonly measured = new Map<StudyName, StudyFrame>();

  constructor(
    private readonly results: string | undefined,
    private readonly startWorker: StartWorker,
  ) {}

  request(name: StudyName, connection: Connection): void {
    const measured = this.measured.get(name);
    if (measured) return connection.send(measured);
    (this.underWay.get(name)?.waiting ?? this.begin(name)).add(connection);
  }

  forget(connection: Connection): void {
    for (const { waiting } of this.underWay.values()) waiting.delete(connection);
  }

  async close(): Promise<void> {
    const workers = [...this.underWay.values()].map(({ worker }) => worker);
    this.underWay.clear();
    await Promise.all(workers.map((worker) => worker.terminate()));
  }

  private begin(name: StudyName): Set<Connection> {
    const worker = this.startWorker('study/worker.js', {
      study: name,
      results: this.results,
    } satisfies StudyOrder);
    const waiting = new Set<Connection>();
    const relay = (frame: StudyFrame): void => {
      if (this.underWay.get(name)?.worker !== worker) return;
      for (const connection of waiting) connection.send(frame);
      if (frame.type === name && (name === 'matrix' || this.results === undefined))
        this.measured.set(name, frame);
      if (frame.type !== 'progress') this.underWay.delete(name);
    };
    whenLost(worker.on('message', relay), (reason) =>
      relay({ type: 'study-failed', study: name, message: `Its worker ${reason}. Ask again.` }),
    );
    this.underWay.set(name, { worker, waiting });
    return waiting;
  }
}
