/** The tables of overheads as text, which the terminal and the page both show. */
import { OVERHEAD, cyclesIn, type Runs } from '../runs.js';
import { THESIS } from '../thesis.js';
import { percent, whole } from './format.js';

export interface OverheadRow {
  readonly name: string;
  readonly cells: readonly string[];
}

export interface OverheadTable {
  /** Of the cells: the cycles of each mode, then the three overheads. */
  readonly titles: readonly string[];
  readonly rows: readonly OverheadRow[];
}

export const THESIS_CELLS = [
  percent(0)(THESIS.redundancyOverhead),
  percent(2)(THESIS.replayOverhead),
  percent(0)(undefined),
];

export function overheadCells(runs: Runs): string[] {
  const { redundancy, replay, total } = OVERHEAD;
  return [
    percent(1)(runs.meanOfWorkloads(redundancy)),
    percent(2)(runs.meanOfWorkloads(replay)),
    percent(1)(runs.meanOfWorkloads(total)),
  ];
}

/** A row of means for each group of runs. All groups of a sweep have the same modes. */
export function overheadsOf(groups: readonly [name: string, runs: Runs][]): OverheadTable {
  const modes = groups.at(0)?.[1].distinct((run) => run.mode) ?? [];
  return {
    titles: [...modes.map((mode) => `${mode} cycles`), 'redundancy', 'record and replay', 'total'],
    rows: groups.map(([name, runs]) => ({
      name,
      cells: [...modes.map((mode) => whole(runs.meanOfWorkloads(cyclesIn(mode)))), ...overheadCells(runs)],
    })),
  };
}

/** The two rows that close the table of workloads. A mean of their cycles would say nothing. */
export function closingRows(runs: Runs): [mean: OverheadRow, thesis: OverheadRow] {
  const blank = runs.distinct((run) => run.mode).map(() => '');
  return [
    { name: 'mean', cells: [...blank, ...overheadCells(runs)] },
    { name: 'thesis', cells: [...blank, ...THESIS_CELLS] },
  ];
}
