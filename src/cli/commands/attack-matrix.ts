/** `drem attack matrix`. */
import {
  GRID,
  LOCATIONS,
  TARGETS,
  TECHNIQUES,
  WIDTHS_BYTES,
  type Combination,
} from '../../attacks/matrix/grid.js';
import {
  DEFENCES,
  DEFENCE_NAMES,
  measureMatrix,
  type Matrix,
  type MatrixOptions,
} from '../../attacks/matrix/measure.js';
import { matrixPage } from '../../attacks/matrix/page.js';
import { MEANINGS, breaches, describeTally, possibleCells, worstOf } from '../../attacks/matrix/summary.js';
import { oneOf } from '../../common/checks.js';
import { formatTable } from '../../common/table.js';
import { counted } from '../../common/text.js';
import { outputFile } from '../output-file.js';
import { verdictCell } from '../text/showcase.js';
import { print, showStatus } from '../terminal.js';

export interface MatrixFlags extends Pick<MatrixOptions, 'seeds' | 'program' | 'sysroot'> {
  readonly only?: string;
  readonly json?: boolean;
  readonly html?: string;
}

const AXES: readonly (readonly string[])[] = [TARGETS, TECHNIQUES, LOCATIONS, WIDTHS_BYTES.map(String)];

const coordinates = ({ target, technique, location, widthBytes }: Combination): string[] => [
  target,
  technique,
  location,
  String(widthBytes),
];

export async function runMatrix({ only, json, html, ...options }: MatrixFlags): Promise<void> {
  const writePage = html === undefined ? undefined : outputFile(html, 'page', [options.program]);
  const matrix = await measureMatrix({
    ...options,
    combinations: only === undefined ? GRID : select(only),
    onProgress: (done, total) => showStatus(`drem: attack ${done + 1} of ${total}`),
  });
  showStatus('');
  print(json ? JSON.stringify(matrix, null, 2) : tabulate(matrix));
  writePage?.(matrixPage(matrix));
}

/** An axis that none of the words is about is kept whole. */
function select(list: string): Combination[] {
  const words = list.split(',').map((word) => oneOf('kind of attack', word.trim(), AXES.flat()));
  const isKept = (word: string, axis: number): boolean =>
    words.includes(word) || !AXES[axis].some((other) => words.includes(other));
  return GRID.filter((combination) => coordinates(combination).every(isKept));
}

function tabulate(matrix: Matrix): string {
  const titles = [
    'Target',
    'Technique',
    'Location',
    'Bytes',
    ...DEFENCE_NAMES.map((name) => DEFENCES[name].title),
  ];
  const rows = matrix.cells.map(({ results, ...combination }) => [
    ...coordinates(combination),
    ...DEFENCE_NAMES.map((name) =>
      results ? verdictCell(worstOf(results[name]), describeTally(results[name])) : 'impossible',
    ),
  ]);
  const totals = DEFENCE_NAMES.map((name) => `${breaches(matrix, name)} of ${possibleCells(matrix).length}`);
  const reasons = new Set(
    matrix.cells.flatMap(({ impossible }) => (impossible ? [`impossible: ${impossible}`] : [])),
  );
  return [
    formatTable(
      titles.map((title) => ({ title })),
      [...rows, [], ['Ever succeeded', '', '', '', ...totals]],
    ),
    '',
    `Each attack ran with ${counted(matrix.seeds, 'seed')}. The attacker knows the layout, except against the random one.`,
    'taint and memcheck are monitors, each on one replica.',
    ...Object.entries(MEANINGS).map(([verdict, meaning]) => `${verdict}: ${meaning}`),
    ...reasons,
  ].join('\n');
}
