/** The worker threads that do everything slow, so that the server's own thread always answers. */
import { Worker, type WorkerOptions } from 'node:worker_threads';
import { packageFile } from '../../src/common/package-files.js';

export type Spawn = (path: string, options: WorkerOptions) => Worker;

export const spawnWorker: Spawn = (path, options) => new Worker(path, options);

/** A worker needs the compiled file, even where this one runs from its source. */
export const workerFile = (...path: string[]): string => packageFile('dist', 'server', ...path);

/** Calls `lost` once the worker has gone, for whatever reason, with a phrase that completes "its worker ...". */
export function whenLost(worker: Worker, lost: (reason: string) => void): void {
  let crash: string | undefined;
  worker.on('error', (error) => (crash = `crashed (${error.message})`));
  worker.on('exit', (status) => lost(crash ?? `exited unexpectedly with status ${status}`));
}
