/** A crash or a deadlock in words: which threads stopped, why, and where. */
import { counted, printable } from '../../common/text.js';
import type { CrashReport } from '../../machine/report/crash.js';
import type { BlockedThread } from '../../machine/report/deadlock.js';
import type { BacktraceFrame } from '../../machine/report/places.js';
import { describeInstruction, describeName, describePlace } from './place.js';
import { SHOWN_INSTRUCTIONS, section } from './section.js';

const SHOWN_CALLERS = 8;
const SHOWN_THREADS = 16;

/** Frames without a name are the inside of a stripped library. Those beyond `main` are the same in every program. */
function callers(backtrace: readonly BacktraceFrame[]): string[] {
  const main = backtrace.findIndex(({ symbol }) => symbol === 'main');
  const all = backtrace.slice(1, main < 0 ? undefined : main + 1);
  const named = all.filter(({ symbol }) => symbol !== null);
  return (named.length > 0 ? named : all)
    .slice(0, SHOWN_CALLERS)
    .map((frame) => `${frame.guessed ? 'perhaps ' : ''}from ${describePlace(frame)}`);
}

export function describeCrash(crash: CrashReport): string[] {
  const { thread, signal, cause, backtrace, summary } = crash;
  return [
    `thread ${thread} was killed by ${signal}${cause ? `: ${cause}` : ''}`,
    ...(summary ? [printable(summary)] : []),
    // Only a fault is the doing of the instruction at which the thread stands.
    `at ${cause ? describeInstruction(crash) : describePlace(crash)}`,
    ...callers(backtrace),
    ...(cause?.includes(' extension') ? ['Build the program with -march=rv64gc.'] : []),
  ];
}

/** The instructions that led to a crash. The one to blame is marked: a jump out of the code, or one that faulted. */
export function describeCrashEvidence(crash: CrashReport): string[] {
  const { history = [], jump, cause } = crash;
  if (history.length === 0) return [];
  const rows = [...history, ...(cause && !jump ? [crash] : [])]
    .slice(-SHOWN_INSTRUCTIONS)
    .map((place, index, { length }) => [
      cause && index === length - 1 ? '>' : '',
      `${place.pc} ${place.instruction ?? '(not mapped)'}`,
      describeName(place) ?? '',
    ]);
  return section('Last instructions', rows);
}

export function describeDeadlock(threads: readonly BlockedThread[]): string[] {
  const hidden = threads.length - SHOWN_THREADS;
  return [
    'deadlock: no thread can ever run again',
    ...threads
      .slice(0, SHOWN_THREADS)
      .flatMap((blocked) => [
        `thread ${blocked.thread} waits for ${printable(blocked.waitsFor)}`,
        `  in ${blocked.syscall} at ${describePlace(blocked)}`,
        ...callers(blocked.backtrace).map((line) => `  ${line}`),
      ]),
    ...(hidden > 0 ? [`and ${counted(hidden, 'more thread')}, which --report lists`] : []),
  ];
}
