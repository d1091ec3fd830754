/** The thread that makes one study. */
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { readResults } from '../../src/studies/overhead/results.js';
import { bundledSuite } from '../../src/studies/overhead/suite.js';
import { DremError } from '../../src/common/errors.js';
import type { Workplace } from '../host/workers.js';
import type { ServerFrame, StudyName } from '../protocol/events.js';
import type { MatrixTable } from '../protocol/tables.js';
import { benchmarkTable, quickSweep } from './benchmark.js';
import { matrixTable } from './matrix.js';

export interface StudyOrder {
  readonly study: StudyName;
  /** The folder that the server's owner named. */
  readonly results: string | undefined;
}

const { study, results, folder } = workerData as StudyOrder & Workplace;
const tell = (frame: ServerFrame): void => (parentPort as MessagePort).postMessage(frame);
const progress = (done: number, total: number, matrix?: MatrixTable): void =>
  tell({ type: 'progress', study, done, total, ...(matrix && { matrix }) });

try {
  if (study === 'matrix') tell({ type: 'matrix', matrix: await matrixTable(progress) });
  else {
    const measured =
      results === undefined
        ? await quickSweep(bundledSuite('quick'), folder, progress)
        : readResults(results);
    tell({ type: 'benchmark', benchmark: benchmarkTable(measured) });
  }
} catch (error) {
  if (!(error instanceof DremError)) throw error;
  tell({ type: 'study-failed', study, message: error.message });
}
