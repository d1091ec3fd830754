/** Measures the attack matrix, in the shape that the protocol gives it. */
import { describeDefence } from '../../src/attacks/matrix/explain.js';
import { GRID, type Combination } from '../../src/attacks/matrix/grid.js';
import {
  DEFENCE_NAMES,
  DEFENCES,
  measureMatrix,
  type MatrixOptions,
} from '../../src/attacks/matrix/measure.js';
import { spaced } from '../../src/attacks/matrix/summary.js';
import type { Choices } from '../protocol/requests.js';
import type { MatrixRow, MatrixTable, Trial } from '../protocol/tables.js';
import { judgeScenario } from '../run/conclusion.js';
import { gridAttack, POSSIBLE_ATTACKS } from '../run/grid-attacks.js';

/** One aimed at each replica: someone is waiting for it. */
const SEEDS = 2;
/** Each report of progress holds the whole table, so they come further apart as it grows. */
const ROWS_AT_ONCE = { least: 3, share: 0.25 };

/** It takes a while, so `onProgress` gets the table so far every few rows. */
export async function matrixTable(
  onProgress: (done: number, total: number, soFar: MatrixTable) => void,
  attacks = POSSIBLE_ATTACKS,
): Promise<MatrixTable> {
  const details = DEFENCE_NAMES.map((defence) => ({ ...describeDefence(defence), choices: [] as Choices[] }));
  const defences = DEFENCE_NAMES.map((defence) => DEFENCES[defence].title);
  const rows: MatrixRow[] = [];
  const table = { defences, details, seeds: SEEDS, rows, impossible: GRID.length - POSSIBLE_ATTACKS.length };
  while (rows.length < attacks.length) {
    const count = Math.max(ROWS_AT_ONCE.least, Math.floor(rows.length * ROWS_AT_ONCE.share));
    const combinations = attacks.slice(rows.length, rows.length + count);
    rows.push(...(await measureRows(combinations, details)));
    onProgress(rows.length, attacks.length, table);
  }
  return table;
}

/** It also notes in `details` how each trial was set up. */
async function measureRows(
  combinations: readonly Combination[],
  details: readonly { choices: Choices[] }[],
): Promise<MatrixRow[]> {
  const scenarios = combinations.map(gridAttack);
  const trials = combinations.map(() => DEFENCE_NAMES.map((): Trial[] => []));
  let row = 0;
  const onRun: MatrixOptions['onRun'] = (defence, { aim, knownSeed }, { verdict, report }) => {
    const { mode, pairs, seed, diversity, tools, divergence, findings } = report;
    const column = DEFENCE_NAMES.indexOf(defence);
    const { message } = judgeScenario(report, verdict, { scenario: scenarios[row], knownSeed });
    const alarm =
      divergence?.summary ?? (findings[0] && `${findings[0].tool} reported: ${findings[0].message}.`);
    trials[row][column].push({ verdict, account: alarm ? `${alarm} ${message}` : message });
    const monitors = Object.keys(tools).join();
    details[column].choices[seed - 1] = {
      mode,
      pairs,
      seed,
      diversity,
      monitors,
      aim,
      ...(knownSeed !== seed && { knownSeed }),
    };
  };
  const { cells } = await measureMatrix({
    seeds: SEEDS,
    combinations,
    onRun,
    onProgress: (done) => (row = done),
  });
  return cells.map(({ location, target, technique, widthBytes, results }, index) => ({
    scenario: scenarios[index].name,
    location,
    target: spaced(target),
    technique: spaced(technique),
    widthBytes,
    tallies: DEFENCE_NAMES.flatMap((defence) => results?.[defence] ?? []),
    trials: trials[index],
  }));
}
