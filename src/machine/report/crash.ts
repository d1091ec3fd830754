/** What a report says about a guest that a signal killed, alike in both replicas. */
import type { Ending } from '../../os/process.js';
import { signalName } from '../../os/signals/numbers.js';
import type { Machine } from '../machine.js';
import type { CodePlace, Places } from './places.js';

export interface CrashReport extends CodePlace {
  readonly signal: string;
  readonly thread: number;
  /** For a fault: what the instruction did. */
  readonly cause: string | null;
}

export function reportCrash(
  { chip }: Machine,
  places: Places,
  ending: Extract<Ending, { kind: 'signalled' }>,
): CrashReport {
  const { info, thread, pair } = ending;
  return {
    signal: signalName(info.signal),
    thread: thread.index,
    cause: info.cause ?? null,
    ...places.code('leader', chip.cpus[pair].leader.hart.exactPc),
  };
}
