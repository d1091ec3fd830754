/** Runs a batch on this machine, in a pool of threads. A thread that dies loses only its own job. */
import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { compiledModule } from './build.js';
import type { Order } from './order.js';
import type { Batch } from './sweep.js';

export const MAX_LOCAL_WORKERS = 256;

export async function runInPool({
  orders,
  workers = availableParallelism(),
  signal,
  settle,
}: Batch): Promise<void> {
  const threads = Math.min(workers, orders.length);
  const pool = new Piscina<Order, void>({
    filename: pathToFileURL(compiledModule('studies/sweep/worker.js')).href,
    minThreads: threads,
    maxThreads: threads,
  });
  // Errors of a thread between jobs cost nothing: the pool replaces it.
  pool.on('error', () => {});
  const queue = orders.values();
  const serve = async (): Promise<void> => {
    for (const order of queue) {
      const error = await pool.run(order, { signal: signal && AbortSignal.any([signal]) }).then(
        () => undefined,
        (reason: unknown) => (reason instanceof Error ? reason.message : String(reason)),
      );
      if (signal?.aborted) return;
      settle(order, error);
    }
  };
  try {
    await Promise.all(Array.from({ length: threads }, serve));
  } finally {
    await pool.destroy();
  }
}
