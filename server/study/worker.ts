/** The thread that measures the attack matrix, or reads the benchmark results. */
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { readResults } from '../../src/bench/results.js';
import { DremError } from '../../src/common/errors.js';
import type { ServerFrame, StudyName } from '../protocol/events.js';
import { benchmarkTable } from './benchmark-table.js';

export interface StudyOrder {
  readonly name: StudyName;
  /** The folder that the server's owner named. */
  readonly results: string | undefined;
}

const { name, results } = workerData as StudyOrder;
const tell = (frame: ServerFrame): void => (parentPort as MessagePort).postMessage(frame);

function benchmark(): ServerFrame {
  if (results !== undefined) return { type: 'benchmark', benchmark: benchmarkTable(readResults(results)) };
  throw new DremError(
    'This server was given no results.',
    'Run drem bench --quick --out DIR, then drem serve --results DIR.',
  );
}

try {
  tell(benchmark());
} catch (error) {
  if (!(error instanceof DremError)) throw error;
  tell({ type: 'study-failed', study: name, message: error.message });
}
