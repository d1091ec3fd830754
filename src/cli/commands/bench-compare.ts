/** `drem bench compare`. */
import { compareResults } from '../../studies/overhead/compare.js';
import { formatComparison } from '../../studies/overhead/report/terminal.js';
import { readResults } from '../../studies/overhead/results.js';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';

export function compareCommand(a: string, b: string): void {
  const comparison = compareResults(readResults(a), readResults(b));
  if (comparison.changes.length === 0) {
    throw new DremError(
      `${printable(a)} and ${printable(b)} have no successful run in common.`,
      'Runs are matched by workload, mode, pairs, seed and swept settings.',
    );
  }
  console.log(formatComparison(comparison));
}
