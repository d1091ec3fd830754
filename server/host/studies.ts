/** The attack matrix and the benchmark results. Each is made in a worker, once for all who are waiting for it. */
import { unwatchFile, watchFile } from 'node:fs';
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { RESULTS_FILE } from '../../src/studies/overhead/results.js';
import type { FrameOf, StudyName } from '../protocol/events.js';
import type { StudyOrder } from '../study/worker.js';
import type { Connection } from './connection.js';
import { whenLost, type StartWorker } from './workers.js';

type StudyFrame = FrameOf<StudyName | 'progress' | 'study-failed'>;

/** Polling also sees a folder that is removed and made again, and one that another host writes to. */
const POLLING = { interval: 1000, persistent: false };

export class Studies {
  private readonly underWay = new Map<StudyName, { worker: Worker; waiting: Set<Connection> }>();
  /** What was measured never changes. Results are read anew each time, since a sweep may have replaced them. */
  private readonly measured = new Map<StudyName, StudyFrame>();
  private readonly followers = new Set<Connection>();
  /** The owner may have named the results file, or its folder. */
  private readonly files: readonly string[];

  constructor(
    private readonly results: string | undefined,
    private readonly startWorker: StartWorker,
  ) {
    this.files = results === undefined ? [] : [results, join(results, RESULTS_FILE)];
    for (const file of this.files) watchFile(file, POLLING, this.reread);
  }

  request(name: StudyName, connection: Connection): void {
    const measured = this.measured.get(name);
    if (measured) return connection.send(measured);
    (this.underWay.get(name)?.waiting ?? this.begin(name)).add(connection);
  }

  /** The connection gets the benchmark results again whenever they change. */
  follow(connection: Connection): void {
    this.followers.add(connection);
  }

  forget(connection: Connection): void {
    this.followers.delete(connection);
    for (const { waiting } of this.underWay.values()) waiting.delete(connection);
  }

  async close(): Promise<void> {
    for (const file of this.files) unwatchFile(file, this.reread);
    const workers = [...this.underWay.values()].map(({ worker }) => worker);
    this.underWay.clear();
    await Promise.all(workers.map((worker) => worker.terminate()));
  }

  /** A worker that is already reading may have the old results, so another takes over its clients. */
  private readonly reread = (): void => {
    const stale = this.underWay.get('benchmark');
    this.underWay.delete('benchmark');
    void stale?.worker.terminate();
    for (const connection of [...this.followers, ...(stale?.waiting ?? [])])
      this.request('benchmark', connection);
  };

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
