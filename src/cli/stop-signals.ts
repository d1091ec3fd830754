/** Lets a command end in good order when the user or the system asks it to. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Returns a function that stops listening. A second signal finds no handler, and kills drem as usual. */
export function onStopSignal(stop: () => void): () => void {
  for (const signal of STOP_SIGNALS) process.once(signal, stop);
  return () => STOP_SIGNALS.forEach((signal) => process.off(signal, stop));
}
