/** `drem faults`: plans a campaign, runs it and reports. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runCampaign } from '../../studies/faults/campaign.js';
import { CampaignFolder } from '../../studies/faults/folder.js';
import { planCampaign, type CampaignOptions } from '../../studies/faults/plan.js';
import { DIVERGENCE, MEANINGS, type CampaignResults, type Tally } from '../../studies/faults/results.js';
import {
  describeCampaign,
  describeCounts,
  describeLatency,
  toneOf,
  totals,
  troubles,
} from '../../studies/faults/summary.js';
import { MAX_LOCAL_WORKERS, runInPool } from '../../studies/sweep/pool.js';
import { wholeNumber } from '../../common/checks.js';
import { formatTable, type Cell } from '../../common/table.js';
import { printable } from '../../common/text.js';
import { configFrom, type ConfigFlags } from '../machine-options.js';
import { paint, print, say } from '../terminal.js';
import { SOME_RUNS_FAILED, attended } from './attended-sweep.js';

export interface CampaignFlags
  extends
    ConfigFlags,
    Pick<CampaignOptions, 'runs' | 'seed' | 'rounds' | 'pairs' | 'memoryModel' | 'sysroot'> {
  readonly inject?: string[];
  readonly check?: string[];
  readonly repeat?: boolean;
  readonly out?: string;
  readonly json?: boolean;
  readonly workers?: number;
}

const MAX_TROUBLES_SHOWN = 10;
const COLOURS = { good: 'green', warn: 'yellow', bad: 'red', muted: 'dim' } as const;

export async function campaignCommand(argv: string[], flags: CampaignFlags): Promise<void> {
  const { inject: faults, check: checkers, repeat: repeats, out, json } = flags;
  const workers =
    flags.workers === undefined
      ? undefined
      : wholeNumber('number of workers', flags.workers, 1, MAX_LOCAL_WORKERS);
  const campaign = planCampaign({ ...flags, config: configFrom(flags), faults, checkers, repeats, argv });
  const path = out ?? mkdtempSync(join(tmpdir(), 'drem-faults-'));
  const folder = new CampaignFolder(path);

  try {
    const sweep = { folder: folder.jobs, executor: runInPool, workers };
    const results = await attended(
      (watching) => runCampaign(campaign, folder.tests, { ...sweep, ...watching }),
      out === undefined ? 'With --out DIR a campaign can be resumed.' : undefined,
    );
    if (!results) return;
    print(json ? JSON.stringify(results, null, 2) : tabulate(results));
    reportTroubles(results);
    if (out === undefined) return;
    const previous = folder.write(results);
    if (previous) say(`the results that were there are now ${printable(previous)}`);
    say(`wrote ${printable(folder.page)}, and results.json beside it`);
  } finally {
    if (out === undefined) rmSync(path, { recursive: true, force: true });
  }
}

function tabulate(results: CampaignResults): string {
  const { columns, faults, skipped } = results;
  const table = (cell: (tally: Tally) => Cell): string =>
    formatTable(
      [{ title: 'Fault' }, ...columns.map((title) => ({ title, align: 'right' as const }))],
      [
        ...faults.map(({ fault, tallies }) => [fault, ...columns.map((column) => cell(tallies[column]))]),
        ...(faults.length > 1 ? [[], ['All', ...totals(results).map(cell)]] : []),
      ],
    );
  const counts = (tally: Tally): Cell => ({
    text: describeCounts(tally),
    paint: (text) => paint(COLOURS[toneOf(tally)], text, process.stdout),
  });
  return [
    `Median cycles from the fault to the alarm\n\n${table(describeLatency)}\n`,
    `Runs detected/missed/masked\n\n${table(counts)}\n`,
    `${describeCampaign(results)} A run in which it never fired is not counted.`,
    ...(['detected', 'missed', 'masked'] as const).map((verdict) => `${verdict}: ${MEANINGS[verdict]}`),
    `${DIVERGENCE}: DREM's own check, with no checker attached`,
    ...skipped.map(({ reason }) => reason),
  ].join('\n');
}

function reportTroubles(results: CampaignResults): void {
  const all = troubles(results);
  for (const trouble of all.slice(0, MAX_TROUBLES_SHOWN)) say(printable(trouble), 'error');
  if (all.length > MAX_TROUBLES_SHOWN) say(`${all.length - MAX_TROUBLES_SHOWN} more are in the JSON`);
  if (all.length > 0) process.exitCode = SOME_RUNS_FAILED;
}
