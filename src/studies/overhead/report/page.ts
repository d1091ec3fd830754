/** index.html: chapter 6 of the thesis, measured again. The dashboard shows the same sections. */
import { groups } from 'd3-array';
import { PAGE_STYLE, html, page, table, tile, type Content, type Markup } from '../../../common/html.js';
import { counted, grouped } from '../../../common/text.js';
import type { RecorderComparison } from '../../recorders/comparison.js';
import type { Results } from '../results.js';
import { OVERHEAD, Runs, cyclesIn, focusOf, type Focus } from '../runs.js';
import { THESIS } from '../thesis.js';
import { CHART_STYLE, SCHEME_PALETTE, inlineChart, type Chart } from './drawing.js';
import { FIGURES, type FigureName } from './figures.js';
import { describePoint } from './format.js';
import { THESIS_CELLS, overheadCells } from './overheads.js';
import { recordersSection } from './recorders.js';
import { memoryTable, overheadTable, replayTable, settingsTable, stallShareTable } from './tables.js';

const MAX_FAILURES_SHOWN = 100;

const STYLE = `${CHART_STYLE}
.chart { display: block; width: 100%; }
.chart.narrow { display: none; max-width: 440px; }
.chart.narrow .name { stroke: var(--card); stroke-width: 6; paint-order: stroke; }
.eyebrow { margin: 0; color: var(--accent); font-size: 0.8rem; font-weight: 600; letter-spacing: 0.08em; text-transform: uppercase; }
figure h3 { margin: 0 0 12px; font-size: 1rem; }
h2 small, h3 small { margin-left: 8px; color: var(--muted); font-size: 0.85rem; font-weight: 400; letter-spacing: 0; }
tbody th { font-weight: 600; overflow-wrap: anywhere; min-width: 9em; }
thead td, th.group { border-bottom: 0; padding-bottom: 0; }
th.group span { display: block; padding-bottom: 4px; border-bottom: 2px solid var(--line); color: var(--ink); text-align: center; }
.thesis, .thesis th { color: var(--muted); font-weight: 400; }
small.thesis { display: block; font-size: 0.78rem; }
.total > * { border-top: 2px solid var(--line); font-weight: 600; }
td code { overflow-wrap: anywhere; }
.config { columns: 260px; margin: 12px 0 0; }
@media (max-width: 800px) {
  .chart.wide { display: none; }
  .chart.narrow { display: block; }
  figure.card { padding: 12px; }
  .tiles { grid-template-columns: 1fr 1fr; gap: 10px; }
  .tiles strong { font-size: 1.5rem; }
  .card:has(table) { padding-inline: 0; }
  tr > :first-child:not(.group) { position: sticky; left: 0; min-width: 7.5em; background: var(--card); box-shadow: 1px 0 var(--line); }
  td code { display: block; min-width: 14em; }
}`;

export type Charts = ReadonlyMap<FigureName, Chart>;

export function formatPage(
  results: Results,
  focus: Focus,
  charts: Charts,
  recorders?: RecorderComparison,
): string {
  const body = html`<p class="eyebrow">drem bench</p>
    <h1>${results.suite}</h1>
    ${sections(results, focus, charts, recorders)}`;
  return page({ title: `drem bench: ${results.suite}`, body, style: STYLE });
}

/** All but the title, for a page that has the theme's custom properties. Stored results hold no host times. */
export function embeddedReport(results: Results): { html: string; css: string } {
  const focus = focusOf(results);
  const charts = (Object.keys(FIGURES) as FigureName[]).flatMap((name) => {
    const chart = FIGURES[name](focus);
    return chart ? [[name, chart] as const] : [];
  });
  const { recorders } = results;
  const untimed = recorders?.runs.length
    ? { ...recorders, runs: recorders.runs.map((run) => ({ ...run, times: null })) }
    : undefined;
  return {
    html: html`${sections(results, focus, new Map(charts), untimed)}`.text,
    css: PAGE_STYLE + STYLE + SCHEME_PALETTE,
  };
}

function sections(results: Results, focus: Focus, charts: Charts, recorders?: RecorderComparison): Content {
  const figure = (name: FigureName, counterpart?: string): Content => {
    const chart = charts.get(name);
    return (
      chart &&
      html`<figure class="card">
        <h3>${chart.title}${like(counterpart)}</h3>
        ${inlineChart(chart)}
      </figure>`
    );
  };
  const measured = (mode: string): boolean => focus.largest.values(cyclesIn(mode)).length > 0;
  const at = `at ${counted(focus.pairs, 'pair')}`;
  return [
    heading(results, focus),
    failures(results),
    overheadTable(focus),

    ['single', 'redundant'].some(measured) && [
      html`<h2>Redundant execution${like('section 6.2')}</h2>
        <p>
          The second replica competes for the bus, the shared cache and memory. In mode
          <code>redundant</code> its races are ordered at no cost, and <code>single</code> is one unprotected
          replica. ${charts.has('seeds') && 'Hollow dots and shaded bands show the seeds.'}
        </p>`,
      figure('redundancy'),
      figure('redundancy-scaling', 'Figure 6.1'),
      figure('l2-miss-rate', 'Figure 6.2'),
      html`<h3>Miss rates and memory bandwidth ${at}${like('Table 6.3')}</h3>
        <p>
          The increase is twice the ratio of the L2 miss rates, and predicts the bandwidth that two replicas
          would like. Under each of our numbers is the thesis's, for ${THESIS.pairs} leaders and its own
          programs.
        </p>`,
      memoryTable(results, focus),
    ],

    measured('drem') && [
      html`<h2>Recording and replay${like('section 6.3')}</h2>
        <p>
          Mode <code>drem</code> also pays for bus messages, stalls and rendezvous. Its races resolve
          differently from those of <code>redundant</code>, so a small overhead can come out negative.
        </p>`,
      figure('replay', 'Figure 6.3'),
      figure('replay-scaling'),
      html`<h3>The cost of replaying dependencies ${at}${like('Table 6.4')}</h3>
        <p>
          The function that makes the later access decides the kind. Our counts are per million cycles, and a
          delay is the cycles that all followers together lose to one stall or rendezvous. The thesis gives
          its counts “/1M” and does not say of what.
        </p>`,
      replayTable(results, focus),
      stallShareTable(focus),
    ],

    charts.has('cycles') && [
      html`<h2>Where the cycles go</h2>
        <p>
          Every cycle of every core has one cause. A bar is the mean core, as a share of the run time in
          ${measured('single') ? html`mode <code>single</code>` : 'the first mode'}. A core is idle while it
          has no thread to run.
        </p>`,
      figure('cycles'),
    ],

    html`<h2>Spread across seeds</h2>
      <p>
        A seed decides the layouts and the timing jitter, and so how races resolve.
        ${charts.has('seeds') ? 'The range is at the right: a difference smaller than that means little.' : html`Measuring the spread takes at least two, as with <code>--seeds 1-3</code>.`}
      </p>`,
    figure('seeds'),

    focus.bySettings.length > 1 && [
      html`<h2>Hardware settings</h2>`,
      figure('settings'),
      settingsTable(focus),
    ],
    recorders && recordersSection(recorders),
    setup(results),
  ];
}

const like = (counterpart?: string): Content => counterpart && html` <small>thesis ${counterpart}</small>`;

function heading({ runs }: Results, { pairs, settings, largest }: Focus): Markup {
  const [redundancy, replay, total] = overheadCells(largest);
  const complete = largest
    .byWorkload()
    .filter(([, own]) => Object.values(OVERHEAD).some((each) => own.values(each).length > 0));
  const seeds = counted(largest.distinct((run) => run.seed).length, 'seed');
  const succeeded = runs.filter(({ status }) => status === 'ok').length;
  return html`<p class="muted">
      What it costs to run a program as two diversified replicas, in simulated cycles. Overheads are means
      over ${counted(complete.length, 'workload')} and ${seeds}, at
      ${counted(pairs, 'core pair')}${settings && ` with ${settings}`}. The thesis's are for SPLASH-2 on
      ${THESIS.pairs} leader cores. A run of only a few million instructions is mostly start-up, and does not
      compare with them.
    </p>
    <div class="tiles">
      ${tile('Redundant execution', redundancy, `thesis: ${THESIS_CELLS[0]}`)}
      ${tile('Recording and replay', replay, `thesis: ${THESIS_CELLS[1]}`)}
      ${tile('Total overhead', total, 'over a single replica')}
      ${tile('Runs', grouped(runs.length), succeeded === runs.length ? 'all succeeded' : `${grouped(runs.length - succeeded)} failed`)}
    </div>`;
}

function failures({ runs }: Results): Content {
  const failed = runs.filter(({ status }) => status !== 'ok');
  if (failed.length === 0) return null;
  const rows = failed.slice(0, MAX_FAILURES_SHOWN).map(
    (run) =>
      html`<tr>
        <th scope="row">${describePoint(run)}</th>
        <td><span class="badge bad">${run.status}</span></td>
        <td><code>${run.problem}</code></td>
      </tr>`,
  );
  return [
    html`<p class="bad">
      The figures leave out ${counted(failed.length, 'run')} that did not
      succeed.${failed.length > rows.length && ' results.csv lists them all.'}
    </p>`,
    table(
      html`<tr>
        <th>run</th>
        <th>status</th>
        <th>problem</th>
      </tr>`,
      rows,
    ),
  ];
}

function setup({ drem, diversity, memoryModel, config, workloads, runs }: Results): Content {
  const all = new Runs(runs);
  const warnings = groups(
    runs.flatMap(({ workload, warnings }) => warnings.map((text) => ({ workload, text }))),
    ({ text }) => text,
  );
  const rows = workloads.map(
    ({ name, command, sha256 }) =>
      html`<tr>
        <th scope="row">${name}</th>
        <td><code>${command.join(' ')}</code></td>
        <td class="number muted"><code>${sha256.slice(0, 12)}</code></td>
      </tr>`,
  );
  const parameters = Object.entries(config).map(([key, value]) => `${key} = ${value}`);
  return [
    html`<h2>What was run</h2>
      <p>
        drem ${drem.version} (build ${drem.build}), with diversity <code>${diversity}</code> and memory model
        <code>${memoryModel}</code>. Pairs: ${all.distinct((run) => run.pairs).join(', ')}. Each run is timed
        from its first instruction to its exit.
      </p>`,
    warnings.map(
      ([text, where]) =>
        html`<p class="warn">${[...new Set(where.map(({ workload }) => workload))].join(', ')}: ${text}</p>`,
    ),
    table(
      html`<tr>
        <th>workload</th>
        <th>command</th>
        <th class="number">SHA-256</th>
      </tr>`,
      rows,
    ),
    html`<details class="card">
      <summary>Hardware parameters</summary>
      <pre class="config">${parameters.join('\n')}</pre>
    </details>`,
  ];
}
