/** `drem faults check-log`. */
import { MODEL_NAMES } from '../../tools/checkers/common/ordering.js';
import { checkLog } from '../../tools/checkers/post-silicon/check-log.js';
import { counted } from '../../common/text.js';
import { EXIT_STATUS } from '../../machine/report/report.js';
import { describeFinding } from '../text/finding.js';
import { print, say } from '../terminal.js';

export interface CheckLogFlags {
  readonly model?: string;
  readonly json?: boolean;
}

export function checkLogCommand(file: string, { model, json }: CheckLogFlags): void {
  const verdict = checkLog(file, model);
  const { findings, violations, vertices, epochs, complete } = verdict;
  if (!complete) say('the log stops short of its end, so only its whole epochs were checked', 'warning');
  if (violations > 0) process.exitCode = EXIT_STATUS.flagged;
  if (json) return print(JSON.stringify(verdict, null, 2));
  for (const finding of findings) {
    const [headline, ...details] = describeFinding(finding);
    print(headline, 'red');
    for (const line of details) print(`  ${line}`);
  }
  const checked = `${counted(vertices, 'access', 'accesses')} in ${counted(epochs, 'epoch')}`;
  print(
    `${violations > 0 ? counted(violations, 'violation') : 'No violation'} of ${MODEL_NAMES[verdict.model]} among ${checked}.`,
  );
}
