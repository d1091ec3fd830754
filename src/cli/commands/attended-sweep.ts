/** A sweep with someone at the terminal: it shows progress, and may be interrupted. */
import type { Sweep } from '../../studies/sweep/sweep.js';
import { EXIT_STATUS } from '../../machine/report/report.js';
import { onStopSignal } from '../stop-signals.js';
import { say } from '../terminal.js';
import { ProgressBar } from './bench-progress.js';

/** The status of a sweep that finished, but not without trouble. */
export const SOME_RUNS_FAILED = 1;

/** If the user interrupts it, says `remedy`, sets the exit status and returns nothing. */
export async function attended<Result>(
  sweep: (watching: Pick<Sweep<unknown>, 'signal' | 'onProgress'>) => Promise<Result>,
  remedy = 'Run the same command to resume.',
): Promise<Result | undefined> {
  const bar = new ProgressBar();
  const interruption = new AbortController();
  const stopListening = onStopSignal(() => interruption.abort());
  try {
    return await sweep({ signal: interruption.signal, onProgress: (progress) => bar.update(progress) });
  } catch (error) {
    if (!interruption.signal.aborted) throw error;
    say(`interrupted after ${bar.tally}. ${remedy}`);
    process.exitCode = EXIT_STATUS.interrupted;
    return undefined;
  } finally {
    bar.close();
    stopListening();
  }
}
