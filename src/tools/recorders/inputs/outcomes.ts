/** The results that no replay can compute again: a counter's value, and whether a reservation was lost. */
import type { Core } from '../../../chip/core.js';

/** `log` is called while the instruction is under way. A successful `sc` needs no entry, so it is left out. */
export function watchOutcomes({ memory }: Core, log: (value: number) => void): void {
  const earlier = memory.onOutcome;
  memory.onOutcome = (value) => {
    log(value);
    earlier?.(value);
  };
}
