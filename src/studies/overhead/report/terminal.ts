/** Results and comparisons as text for a terminal. */
import { greatest, mean } from 'd3-array';
import { formatTable, type Column } from '../../../common/table.js';
import { counted, printable } from '../../../common/text.js';
import type { Comparison } from '../compare.js';
import type { Results } from '../results.js';
import { describeSettings, focusOf, type Runs } from '../runs.js';
import { percent, whole } from './format.js';
import { closingRows, overheadsOf, type OverheadRow } from './overheads.js';

const right = (...titles: string[]): Column[] => titles.map((title) => ({ title, align: 'right' }));
const left = (...titles: string[]): Column[] => titles.map((title) => ({ title }));

const cellsOf = ({ name, cells }: OverheadRow): string[] => [name, ...cells];

function overheadTable(first: string, groups: readonly [string, Runs][], footer: string[][] = []): string {
  const { titles, rows } = overheadsOf(groups);
  return formatTable([...left(first), ...right(...titles)], [...rows.map(cellsOf), ...footer]);
}

export function formatResults(results: Results): string {
  const { settings, pairs, scaling, largest, bySettings } = focusOf(results);
  const byPairs = scaling.by((run) => counted(run.pairs, 'pair'));
  const sections = [
    `${printable(results.suite)}: ${[counted(pairs, 'pair'), settings].filter(Boolean).join(', ')}`,
    overheadTable('workload', largest.byWorkload(), [[], ...closingRows(largest).map(cellsOf)]),
    byPairs.length > 1 && overheadTable('mean at', byPairs),
    bySettings.length > 1 && overheadTable('mean with', bySettings),
  ];
  return sections.filter(Boolean).join('\n\n');
}

const signed = (change: number | undefined): string => percent(2)(change).replace(/^(?=\d)(?!0\.00%)/, '+');

export function formatComparison({ differences, changes, unmatched }: Comparison): string {
  const swept = changes.some((row) => describeSettings(row) !== '');
  const largest = greatest(changes, ({ change }) => Math.abs(change));
  const summary = [
    `Mean change: ${signed(mean(changes, ({ change }) => change))}.`,
    largest?.change &&
      `Largest: ${signed(largest.change)}, for ${printable(largest.workload)} in mode ${printable(largest.mode)} at ${counted(largest.pairs, 'pair')}.`,
    unmatched.before + unmatched.after > 0 &&
      `Left out, as failed or unmatched: ${counted(unmatched.before, 'run')} of A and ${whole(unmatched.after)} of B.`,
  ];
  const sections = [
    differences.length > 0 &&
      formatTable(
        left('differs', 'A', 'B'),
        differences.map(({ what, before, after }) => [what, before, after]),
      ),
    formatTable(
      [
        ...left('workload', 'mode'),
        ...right('pairs', 'seeds', 'cycles in A', 'cycles in B', 'change'),
        ...(swept ? left('settings') : []),
      ],
      changes.map((row) => [
        row.workload,
        row.mode,
        ...[row.pairs, row.seeds, row.before, row.after].map(whole),
        signed(row.change),
        describeSettings(row),
      ]),
    ),
    summary.filter(Boolean).join(' '),
  ];
  return sections.filter(Boolean).join('\n\n');
}
