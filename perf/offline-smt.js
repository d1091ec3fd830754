/**
 * `npm run bench:offline-smt -- [PROGRAM [ARGS...]]`. Records one run with strata at several bounds, and
 * prints the sizes of its logs, what the filters leave, and the time to solve (sections 6.2 to 6.6).
 */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DremError } from '../dist/src/common/errors.js';
import { packageFile } from '../dist/src/common/package-files.js';
import { formatTable } from '../dist/src/common/table.js';
import { grouped } from '../dist/src/common/text.js';
import { MEMORY_MODELS } from '../dist/src/chip/core.js';
import { record } from '../dist/src/tools/recorders/record.js';
import { Recording } from '../dist/src/tools/recorders/recording.js';
import { Unsolved } from '../dist/src/tools/recorders/offline-smt/analysis.js';
import {
  DEFAULT_GUESSES,
  readTraces,
  solveTraces,
} from '../dist/src/tools/recorders/offline-smt/offline-smt.js';

const BOUNDS = [5, 10, 25, 50];
const USAGE = `Usage: npm run bench:offline-smt -- [PROGRAM [ARGS...]]

Records a RISC-V executable on 8 cores with several bounds b, and solves each recording with
hits filtered and not. The default is the bundled racy, with 8 threads.

Example:
  npm run bench:offline-smt -- guests/bin/grid 16 8`;
// prettier-ignore
const TITLES = [
  'Model', 'b', 'Hits', 'Miss log', 'Strata', 'Forwarded', 'Regions', 'Accesses', 'Contended', 'Constrained',
  'Largest', 'Guesses', 'Solving',
];

const percent = (part, whole) => `${((100 * part) / Math.max(whole, 1)).toFixed(1)}%`;

async function measure(command, memoryModel, b, output) {
  const [program, ...args] = command;
  const recorder = `offline-smt:b=${b}`;
  const run = { program, args, memoryModel, pairs: 8, mode: 'single' };
  const { report } = await record({ ...run, recorder, output, checkLog: false });
  const { bytesByKind, loads, forwardedLoads } = report.tools['offline-smt'];
  const { fill = 0, upgrade = 0, forward = 0, stratum = 0 } = bytesByKind;
  const logs = [grouped(fill + upgrade + forward), grouped(stratum), percent(forwardedLoads, loads)];
  const recording = new Recording(output);
  try {
    const traces = readTraces(recording);
    return [true, false].map((filterHits) => {
      const row = [memoryModel, String(b), filterHits ? 'filtered' : 'kept', ...logs];
      const began = process.cpuUsage();
      try {
        const { statistics: s } = solveTraces(recording, traces, { filterHits, guesses: DEFAULT_GUESSES });
        const yields = [s.contendedAccesses, s.constrainedAccesses].map((left) => percent(left, s.accesses));
        const time = `${grouped(process.cpuUsage(began).user / 1000)} ms`;
        return [
          ...row,
          grouped(s.regions),
          grouped(s.accesses),
          ...yields,
          grouped(s.largestRegion),
          grouped(s.guesses),
          time,
        ];
      } catch (error) {
        if (error instanceof Unsolved) return [...row, `${error.verdict} at ${error.region}`];
        throw error;
      }
    });
  } finally {
    recording.close();
  }
}

async function study(command) {
  const folder = mkdtempSync(join(tmpdir(), 'drem-'));
  const rows = [];
  try {
    for (const model of MEMORY_MODELS)
      for (const b of BOUNDS) rows.push(...(await measure(command, model, b, join(folder, 'study.drem'))));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return formatTable(
    TITLES.map((title) => ({ title, align: 'right' })),
    rows,
  );
}

const given = process.argv.slice(2);
try {
  const command = given.length > 0 ? given : [packageFile('guests/bin/racy'), '8'];
  console.log(/^(-h|--help)$/.test(command[0]) ? USAGE : await study(command));
} catch (error) {
  if (!(error instanceof DremError)) throw error;
  console.error(error.message);
  process.exitCode = 125;
}
