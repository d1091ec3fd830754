/** The worker threads that do everything slow, so that the server's own thread always answers. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { packageFile } from '../../src/common/package-files.js';

/** What `startWorker` adds to a worker's data. */
export interface Workplace {
  /** It is empty at first, and lasts as long as the worker. */
  readonly folder: string;
}

/** `file` is within server/. A worker needs the compiled one, even where this runs from its source. */
export const workerFile = (file: string): string => packageFile('dist', 'server', file);

export function startWorker(file: string, order: object): Worker {
  const folder = mkdtempSync(join(tmpdir(), 'drem-worker-'));
  const worker = new Worker(workerFile(file), { workerData: { ...order, folder } });
  return worker.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
}

export type StartWorker = typeof startWorker;

/** Calls `lost` once the worker has gone, for whatever reason, with a phrase that completes "its worker ...". */
export function whenLost(worker: Worker, lost: (reason: string) => void): void {
  let crash: string | undefined;
  worker.on('error', (error) => (crash = `crashed (${error.message})`));
  worker.on('exit', (status) => lost(crash ?? `exited unexpectedly with status ${status}`));
}
