/**
 * Lets a command end in good order when the user or the system asks it to. One request often arrives
 * as several signals, since wrappers such as `timeout` and `npx` pass theirs on. So a further signal
 * ends a command that is stopping only if it is stuck, as behind a reader that takes no output.
 */
import { discardDrafts } from '../common/whole-file.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Ticks come only while drem is waiting, so long work on a result uses up just one. */
const PATIENCE = { ticks: 100, tickMs: 100 };

const listeners = new Set<() => void>();
let phase: 'unheld' | 'held' | 'stopping' | 'hurried' = 'unheld';

/** From now on a signal waits for the event loop, and so never falls within the writing of a file. */
export function holdStopSignals(): void {
  if (phase !== 'unheld') return;
  phase = 'held';
  for (const signal of STOP_SIGNALS) process.on(signal, requestStop);
}

/** Returns a function that stops listening. */
export function onStopSignal(stop: () => void): () => void {
  holdStopSignals();
  listeners.add(stop);
  return () => void listeners.delete(stop);
}

function requestStop(signal: NodeJS.Signals): void {
  const asked = [...listeners];
  listeners.clear();
  if (asked.length > 0) {
    phase = 'stopping';
    for (const stop of asked) stop();
  } else if (phase === 'held') abandon(signal);
  else if (phase === 'stopping') {
    phase = 'hurried';
    let ticks = 0;
    setInterval(() => ++ticks === PATIENCE.ticks && abandon(signal), PATIENCE.tickMs).unref();
  }
}

/** Dies of the signal, as if it had no handler. */
function abandon(signal: NodeJS.Signals): void {
  discardDrafts();
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}
