/** Measures the attack matrix, in the shape that the protocol gives it. */
import { DEFENCE_NAMES, DEFENCES, measureMatrix } from '../../src/attacks/matrix/measure.js';
import { spaced } from '../../src/attacks/matrix/summary.js';
import type { MatrixTable } from '../protocol/tables.js';

/** One aimed at each replica: someone is waiting for it. */
const SEEDS = 2;

export async function matrixTable(onProgress: (done: number, total: number) => void): Promise<MatrixTable> {
  const { cells, seeds } = await measureMatrix({ seeds: SEEDS, onProgress });
  const rows = cells.flatMap(({ location, target, technique, widthBytes, results }) => {
    if (!results) return [];
    const tallies = DEFENCE_NAMES.map((defence) => results[defence]);
    return [{ location, target: spaced(target), technique: spaced(technique), widthBytes, tallies }];
  });
  const defences = DEFENCE_NAMES.map((defence) => DEFENCES[defence].title);
  return { defences, seeds, rows, impossible: cells.length - rows.length };
}
