/** What a report says about a guest that a signal killed, alike in both replicas. */
import type { Ending } from '../../os/process.js';
import { signalName } from '../../os/signals/numbers.js';
import type { Machine } from '../machine.js';
import type { BacktraceFrame, CodePlace, Places } from './places.js';

export interface CrashReport extends CodePlace {
  readonly signal: string;
  readonly thread: number;
  /** For a fault: what the instruction did. */
  readonly cause: string | null;
  readonly backtrace: readonly BacktraceFrame[];
}

export function reportCrash(
  { chip }: Machine,
  places: Places,
  ending: Extract<Ending, { kind: 'signalled' }>,
): CrashReport {
  const { info, thread, pair } = ending;
  const { hart } = chip.cpus[pair].leader;
  return {
    signal: signalName(info.signal),
    thread: thread.index,
    cause: info.cause ?? null,
    ...places.code('leader', hart.exactPc),
    backtrace: places.backtrace('leader', hart, hart.exactPc),
  };
}
