/** Where a program stood when it crashed, or when its threads could no longer run. */
import type { VNode } from 'preact';
import { counted, printable } from '../../../src/common/text.js';
import type { CrashReport } from '../../../src/machine/report/crash.js';
import type { BlockedThread } from '../../../src/machine/report/deadlock.js';
import { Backtrace } from './findings.js';
import { Panel } from './panel.js';

const SHOWN_THREADS = 16;

export function Crash({
  crash: { thread, cause, instruction, backtrace, summary },
}: {
  crash: CrashReport;
}): VNode {
  return (
    <Panel name="crash" title="Where it crashed" caption={`The calls of thread ${thread}, innermost first.`}>
      {summary && <p>{printable(summary)}</p>}
      {/* Only a fault is the doing of the instruction at which the thread stands. */}
      {cause !== null && instruction !== null && (
        <p>
          The instruction was <code>{instruction}</code>.
        </p>
      )}
      <Backtrace frames={backtrace} />
    </Panel>
  );
}

export function Deadlock({ threads }: { threads: readonly BlockedThread[] }): VNode {
  const hidden = threads.length - SHOWN_THREADS;
  return (
    <Panel name="deadlock" title="Where the threads wait">
      {threads.slice(0, SHOWN_THREADS).map(({ thread, waitsFor, syscall, backtrace }) => (
        <div key={thread} class="evidence">
          <p>
            Thread {thread} waits in {syscall} for {printable(waitsFor)}.
          </p>
          <Backtrace frames={backtrace} />
        </div>
      ))}
      {hidden > 0 && <p class="hint">The report has {counted(hidden, 'more thread')}.</p>}
    </Panel>
  );
}
