/** Results and comparisons as text for a terminal. */
import { greatest, mean } from 'd3-array';
import { formatTable, type Column } from '../../common/table.js';
import { counted, printable } from '../../common/text.js';
import type { Comparison } from '../compare.js';
import type { Results } from '../results.js';
import { OVERHEAD, cyclesIn, describeSettings, focusOf, type Runs } from '../runs.js';
import { THESIS } from '../thesis.js';
import { percent, whole } from './format.js';

const right = (...titles: string[]): Column[] => titles.map((title) => ({ title, align: 'right' }));
const left = (...titles: string[]): Column[] => titles.map((title) => ({ title }));

export const OVERHEAD_TITLES = ['redundancy', 'record and replay', 'total'];

export function overheadCells(runs: Runs): string[] {
  const { redundancy, replay, total } = OVERHEAD;
  return [
    percent(1)(runs.meanOfWorkloads(redundancy)),
    percent(2)(runs.meanOfWorkloads(replay)),
    percent(1)(runs.meanOfWorkloads(total)),
  ];
}

export const THESIS_CELLS = [
  percent(0)(THESIS.redundancyOverhead),
  percent(2)(THESIS.replayOverhead),
  percent(0)(undefined),
];

export function formatResults(results: Results): string {
  const { settings, pairs, scaling, largest, bySettings } = focusOf(results);
  const modes = largest.distinct((run) => run.mode);
  const overheads = right(...OVERHEAD_TITLES);
  const cycles = right(...modes.map((mode) => `${mode} cycles`));
  const blank = modes.map(() => '');
  const sections = [
    `${printable(results.suite)}: ${[counted(pairs, 'pair'), settings].filter(Boolean).join(', ')}`,
    formatTable(
      [...left('workload'), ...cycles, ...overheads],
      [
        ...largest
          .byWorkload()
          .map(([name, runs]) => [
            name,
            ...modes.map((mode) => whole(runs.mean(cyclesIn(mode)))),
            ...overheadCells(runs),
          ]),
        [],
        ['mean', ...blank, ...overheadCells(largest)],
        ['thesis', ...blank, ...THESIS_CELLS],
      ],
    ),
  ];
  const means = (title: string, rows: readonly [string, Runs][]): void => {
    if (rows.length < 2) return;
    sections.push(
      formatTable(
        [...left(title), ...cycles, ...overheads],
        rows.map(([label, runs]) => [
          label,
          ...modes.map((mode) => whole(runs.meanOfWorkloads(cyclesIn(mode)))),
          ...overheadCells(runs),
        ]),
      ),
    );
  };
  means(
    'mean at',
    scaling.by((run) => counted(run.pairs, 'pair')),
  );
  means('mean with', bySettings);
  return sections.join('\n\n');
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
