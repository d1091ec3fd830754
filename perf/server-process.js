/** The server that perf/server.js measures. It answers its parent's questions, and ends when its parent does. */
import { serve } from '../dist/server/host/server.js';
import { startWorker } from '../dist/server/host/workers.js';

/** How long the latest run took. */
let seconds;

function timedWorker(file, order) {
  const began = performance.now();
  const worker = startWorker(file, order);
  seconds = new Promise((resolve, reject) => {
    worker.on('message', ({ type, message }) => {
      if (type === 'finished') resolve((performance.now() - began) / 1000);
      if (type === 'failed') reject(new Error(message));
    });
  });
  return worker;
}

/** `live` is of the server's own thread, unsent frames included. */
function memory() {
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  return { live: heapUsed + external, resident: rss };
}

const server = await serve({ port: 0, startWorker: timedWorker });
process.on('message', async (question) => process.send(question === 'memory' ? memory() : await seconds));
process.on('disconnect', () => server.close());
process.send(server.url);
