/** The comparison of race recorders: for a terminal, for index.html and as recorders.csv. */
import { html, table, type Content } from '../../../common/html.js';
import { formatTable } from '../../../common/table.js';
import { counted, printable } from '../../../common/text.js';
import {
  rateOf,
  summarize,
  type RecorderComparison,
  type RecorderSummary,
} from '../../recorders/comparison.js';
import { formatRows } from './csv.js';
import { fixed } from './format.js';
import { numberRow, titleRow } from './tables.js';

const TITLES = ['mean', 'worst', 'compressed', 'paper', 'record time', 'replay time', 'replay seconds'];

const times = (ratio: number | undefined): string => `${fixed(1)(ratio)}${ratio === undefined ? '' : '×'}`;

function cellsOf(summary: RecorderSummary): string[] {
  const { rate, worstRate, compressedRate, paper, recordTime, replayTime, replaySeconds } = summary;
  return [
    ...[rate, worstRate, compressedRate, paper?.bytesPerKiloInstruction ?? undefined].map(fixed(2)),
    ...[recordTime, replayTime].map(times),
    fixed(1)(replaySeconds),
  ];
}

/** The comparison may cover fewer workloads than the sweep around it. */
function describeSetup({ suite, runs, pairs, memoryModel, seed }: RecorderComparison): string {
  const workloads = new Set(runs.map(({ workload }) => workload)).size;
  return `${suite}: ${counted(workloads, 'workload')}, ${counted(pairs, 'pair')}, ${memoryModel}, seed ${seed}`;
}

export function formatRecorders(comparison: RecorderComparison): string {
  const columns = [{ title: 'recorder' }, ...TITLES.map((title) => ({ title, align: 'right' as const }))];
  return [
    `Race logs, in bytes per thousand instructions. ${printable(describeSetup(comparison))}`,
    formatTable(
      columns,
      summarize(comparison).map((summary) => [summary.recorder, ...cellsOf(summary)]),
    ),
  ].join('\n\n');
}

export function recordersSection(comparison: RecorderComparison): Content {
  const summaries = summarize(comparison);
  const workloads = summaries[0].runs.map(({ workload }) => workload);
  return [
    html`<h2>Race recorders</h2>
      <p>
        Logs are in bytes per thousand instructions, without inputs (${describeSetup(comparison)}). The
        M-FIFO's is DREM's own traffic, at six bytes an entry. Times are the host's, as multiples of the same
        runs with no recorder. Short runs share more, for their length, than the papers' did.
      </p>`,
    table(
      titleRow('recorder', TITLES),
      summaries.map((summary) => numberRow(summary.recorder, cellsOf(summary))),
    ),
    summaries.map(
      ({ recorder, paper }) =>
        paper && html`<p class="muted"><code>${recorder}</code> in its paper: ${paper.note}.</p>`,
    ),
    html`<h3>Bytes per thousand instructions, by workload</h3>`,
    table(
      titleRow('recorder', workloads),
      summaries.map(({ recorder, runs }) =>
        numberRow(
          recorder,
          runs.map((run) => fixed(2)(rateOf(run))),
        ),
      ),
    ),
    comparison.runs.map(
      ({ workload, recorder, problem }) =>
        problem && html`<p class="bad">${workload} with ${recorder}: ${problem}</p>`,
    ),
  ];
}

export function formatRecordersCsv({ runs }: RecorderComparison): string {
  const rows = runs.map((run) => {
    const { workload, recorder, problem, log, times } = run;
    const rates = {
      bytesPerKiloInstruction: rateOf(run),
      compressedBytesPerKiloInstruction: rateOf(run, 'compressedBytes'),
    };
    return { workload, recorder, problem, ...log, statistics: undefined, ...rates, ...times };
  });
  return formatRows(['workload', 'recorder', 'problem'], rows);
}
