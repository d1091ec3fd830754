/** Measures the attack matrix, in the shape that the protocol gives it. */
import { GRID, WIDTHS_BYTES } from '../../src/attacks/matrix/grid.js';
import { DEFENCE_NAMES, DEFENCES, measureMatrix, type Cell } from '../../src/attacks/matrix/measure.js';
import { spaced } from '../../src/attacks/matrix/summary.js';
import type { MatrixTable } from '../protocol/tables.js';

/** One aimed at each replica: someone is waiting for it. */
const SEEDS = 2;

/** It takes a while, so `onProgress` gets the table so far every few rows. */
export async function matrixTable(
  onProgress: (done: number, total: number, soFar: MatrixTable) => void,
): Promise<MatrixTable> {
  const cells: Cell[] = [];
  while (cells.length < GRID.length) {
    const combinations = GRID.slice(cells.length, cells.length + WIDTHS_BYTES.length);
    cells.push(...(await measureMatrix({ seeds: SEEDS, combinations })).cells);
    onProgress(cells.length, GRID.length, tableOf(cells));
  }
  return tableOf(cells);
}

function tableOf(cells: readonly Cell[]): MatrixTable {
  const rows = cells.flatMap(({ location, target, technique, widthBytes, results }) => {
    if (!results) return [];
    const tallies = DEFENCE_NAMES.map((defence) => results[defence]);
    return [{ location, target: spaced(target), technique: spaced(technique), widthBytes, tallies }];
  });
  const defences = DEFENCE_NAMES.map((defence) => DEFENCES[defence].title);
  return { defences, seeds: SEEDS, rows, impossible: cells.length - rows.length };
}
