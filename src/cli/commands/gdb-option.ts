/** What the commands that serve GDB share. */
import type { Served } from '../../debugger/gdb/serve-replay.js';
import type { Describe } from '../../debugger/gdb/target.js';
import type { Timeline, TimelineOptions } from '../../debugger/timeline/timeline.js';
import { say } from '../terminal.js';
import { describeEnding, describeEvidenceOf } from '../text/summary.js';

const describe: Describe = (report, full) => {
  const [headline, ...details] = describeEnding(report);
  return [
    `drem: ${headline}`,
    ...[...details, ...(full ? describeEvidenceOf(report) : [])].map((line) => `  ${line}`),
  ];
};

export const SPEECH = {
  describe,
  warn: (message: string): void => say(message, 'warning'),
  waiting: (address: string): void => say(`waiting for GDB: gdb-multiarch -ex 'target remote ${address}'`),
};

/** Serves a recording for as long as `use` takes. */
export async function withServedReplay(
  options: TimelineOptions,
  where: number | string,
  use: (served: Served, timeline: Timeline) => Promise<void>,
): Promise<void> {
  const { Timeline } = await import('../../debugger/timeline/timeline.js');
  const { serveReplay } = await import('../../debugger/gdb/serve-replay.js');
  const timeline = Timeline.open(options);
  try {
    const served = await serveReplay(timeline, { ...SPEECH, where });
    await use(served, timeline).finally(() => (served.close(), served.closed));
  } finally {
    await timeline.close();
  }
}
