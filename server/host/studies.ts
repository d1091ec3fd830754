/** The attack matrix and the benchmark results. Each is made in a worker, once for all who are waiting for it. */
import type { Worker } from 'node:worker_threads';
import type { FrameOf, StudyName } from '../protocol/events.js';
import type { StudyOrder } from '../study/worker.js';
import type { Connection } from './connection.js';
import { whenLost, workerFile, type Spawn } from './workers.js';

type StudyFrame = FrameOf<StudyName | 'progress' | 'study-failed'>;

export class Studies {
  private readonly underWay = new Map<StudyName, { worker: Worker; waiting: Set<Connection> }>();
  /** The matrix never changes. The results are read anew each time, since a sweep may have replaced them. */
  private matrix: StudyFrame | undefined = undefined;

  constructor(
    private readonly results: string | undefined,
    private readonly spawn: Spawn,
  ) {}

  request(name: StudyName, connection: Connection): void {
    if (name === 'matrix' && this.matrix) return connection.send(this.matrix);
    (this.underWay.get(name)?.waiting ?? this.begin(name)).add(connection);
  }

  forget(connection: Connection): void {
    for (const { waiting } of this.underWay.values()) waiting.delete(connection);
  }

  close(): void {
    for (const { worker } of this.underWay.values()) void worker.terminate();
    this.underWay.clear();
  }

  private begin(name: StudyName): Set<Connection> {
    const workerData: StudyOrder = { name, results: this.results };
    const worker = this.spawn(workerFile('study', 'worker.js'), { workerData });
    const waiting = new Set<Connection>();
    const relay = (frame: StudyFrame): void => {
      if (this.underWay.get(name)?.worker !== worker) return;
      for (const connection of waiting) connection.send(frame);
      if (frame.type === 'matrix') this.matrix = frame;
      if (frame.type !== 'progress') this.underWay.delete(name);
    };
    whenLost(worker.on('message', relay), (reason) =>
      relay({ type: 'study-failed', study: name, message: `Its worker ${reason}. Ask again.` }),
    );
    this.underWay.set(name, { worker, waiting });
    return waiting;
  }
}
