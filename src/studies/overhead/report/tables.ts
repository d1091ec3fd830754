/** The tables of the HTML report. The thesis's number stands under ours, where a workload has a counterpart. */
import { groups, sum } from 'd3-array';
import { html, table, type Content, type Markup } from '../../../common/html.js';
import { SHARING_KINDS, type ReplayCosts, type Results, type SharingKind } from '../results.js';
import { cyclesIn, l2MissRate, metric, type Focus, type Runs } from '../runs.js';
import { TABLE_6_3, TABLE_6_4, THESIS, isApplication, type Application } from '../thesis.js';
import { fixed, percent, rate, whole } from './format.js';
import { closingRows, overheadsOf, type OverheadRow } from './overheads.js';

interface Column {
  readonly group: string;
  readonly title: string;
  readonly ours: (runs: Runs) => string;
  readonly thesis?: (application: Application) => string;
}

export const titleRow = (first: string, numbers: readonly string[]): Markup =>
  html`<tr>
    <th>${first}</th>
    ${numbers.map((title) => html`<th class="number">${title}</th>`)}
  </tr>`;

export const numberRow = (name: Content, cells: readonly Content[], kind = ''): Markup =>
  html`<tr class="${kind}">
    <th scope="row">${name}</th>
    ${cells.map((cell) => html`<td class="number">${cell}</td>`)}
  </tr>`;

function besideThesis({ workloads }: Results, runs: Runs, columns: readonly Column[]): Markup {
  const spans = groups(columns, ({ group }) => group).map(
    ([group, { length }]) => html`<th class="group" colspan="${length}"><span>${group}</span></th>`,
  );
  const rows = runs.byWorkload().map(([name, own]) => {
    const counterpart = workloads.find((workload) => workload.name === name)?.counterpart ?? null;
    const beneath = (text: (application: Application) => string | undefined): Content =>
      isApplication(counterpart) && html`<small class="thesis">${text(counterpart)}</small>`;
    return numberRow(
      [name, beneath((application) => `thesis: ${application}`)],
      columns.map(({ ours, thesis }) => [ours(own), beneath((application) => thesis?.(application))]),
    );
  });
  return table(
    [
      html`<tr>
        <td></td>
        ${spans}
      </tr>`,
      titleRow(
        'workload',
        columns.map(({ title }) => title),
      ),
    ],
    rows,
  );
}

const overheadRow = ({ name, cells }: OverheadRow, kind?: string): Markup => numberRow(name, cells, kind);

export function overheadTable({ largest }: Focus): Markup {
  const { titles, rows } = overheadsOf(largest.byWorkload());
  const [mean, thesis] = closingRows(largest);
  return table(titleRow('workload', titles), [
    rows.map((row) => overheadRow(row)),
    overheadRow(mean, 'total'),
    overheadRow(thesis, 'thesis'),
  ]);
}

/** The counterpart of Table 6.3. */
export function memoryTable(results: Results, { largest }: Focus): Markup {
  const l1MissRate = metric('single', ({ l1Misses, l1Accesses }) => l1Misses / l1Accesses);
  const bandwidth = (runs: Runs, mode: string): number =>
    runs.mean(metric(mode, (each) => each.memoryMegabytesPerSecond)) ?? NaN;
  const l2 = (runs: Runs, mode: string): number => runs.mean(l2MissRate(mode)) ?? NaN;
  const increase = (runs: Runs): number => (2 * l2(runs, 'redundant')) / l2(runs, 'single');
  const printed = (column: number, format: (value: number) => string) => (application: Application) =>
    format(TABLE_6_3[application][column]);
  const asPercent = (value: number): string => `${value}%`;
  return besideThesis(results, largest, [
    {
      group: 'single',
      title: 'L1 misses',
      ours: (runs) => percent(1)(runs.mean(l1MissRate)),
      thesis: printed(0, asPercent),
    },
    {
      group: 'single',
      title: 'L2 misses',
      ours: (runs) => percent(0)(l2(runs, 'single')),
      thesis: printed(1, asPercent),
    },
    {
      group: 'single',
      title: 'MB/s',
      ours: (runs) => whole(bandwidth(runs, 'single')),
      thesis: printed(2, whole),
    },
    {
      group: 'redundant',
      title: 'L2 misses',
      ours: (runs) => percent(0)(l2(runs, 'redundant')),
      thesis: printed(3, asPercent),
    },
    {
      group: 'redundant',
      title: 'increase',
      ours: (runs) => fixed(1)(increase(runs)),
      thesis: printed(5, fixed(1)),
    },
    {
      group: 'redundant',
      title: 'predicted MB/s',
      ours: (runs) => whole(increase(runs) * bandwidth(runs, 'single')),
      thesis: printed(4, whole),
    },
    { group: 'redundant', title: 'measured MB/s', ours: (runs) => whole(bandwidth(runs, 'redundant')) },
  ]);
}

type Cost = (costs: ReplayCosts) => number;

const totalOf = (runs: Runs, cost: Cost): number =>
  sum(runs.values(metric('drem', ({ replay }) => replay && cost(replay))));
const perMillionCycles = (cost: Cost) => (runs: Runs) =>
  rate((1e6 * totalOf(runs, cost)) / sum(runs.values(cyclesIn('drem'))));
const ratio = (runs: Runs, part: Cost, all: Cost): number => totalOf(runs, part) / totalOf(runs, all);
const dependenciesOf =
  (kind: SharingKind): Cost =>
  (costs) =>
    costs[kind].dependencies;
const stallsOf =
  (kind: SharingKind): Cost =>
  (costs) =>
    costs[kind].softStalls + costs[kind].hardStalls;

/** The counterpart of Table 6.4. */
export function replayTable(results: Results, { largest }: Focus): Markup {
  const printed = (group: SharingKind | 'rendezvous', column: number) => (application: Application) =>
    whole(TABLE_6_4[application][group][column]);
  const rendezvous: Cost = (costs) => costs.rendezvous.count;
  return besideThesis(results, largest, [
    ...SHARING_KINDS.flatMap((group): Column[] => [
      { group, title: 'deps', ours: perMillionCycles(dependenciesOf(group)), thesis: printed(group, 0) },
      { group, title: 'stalls', ours: perMillionCycles(stallsOf(group)), thesis: printed(group, 1) },
      {
        group,
        title: 'delay',
        ours: (runs) => whole(ratio(runs, (costs) => costs[group].stallCycles, stallsOf(group))),
        thesis: printed(group, 2),
      },
    ]),
    {
      group: 'rendezvous',
      title: 'count',
      ours: perMillionCycles(rendezvous),
      thesis: printed('rendezvous', 0),
    },
    {
      group: 'rendezvous',
      title: 'delay',
      ours: (runs) => whole(ratio(runs, (costs) => costs.rendezvous.stallCycles, rendezvous)),
      thesis: printed('rendezvous', 1),
    },
  ]);
}

export function stallShareTable({ largest }: Focus): Markup {
  return table(titleRow('dependencies that stall a follower', SHARING_KINDS), [
    numberRow(
      'all workloads',
      SHARING_KINDS.map((kind) => percent(0)(ratio(largest, stallsOf(kind), dependenciesOf(kind)))),
    ),
    numberRow(
      'thesis',
      SHARING_KINDS.map((kind) => percent(0)(THESIS.stallShare[kind])),
      'thesis',
    ),
  ]);
}

export function settingsTable({ bySettings }: Focus): Markup {
  const { titles, rows } = overheadsOf(bySettings);
  return table(
    titleRow('mean with', titles),
    rows.map((row) => overheadRow(row)),
  );
}
