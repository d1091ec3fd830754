/** A campaign's results as one page that needs no other file. */
import { html, page, table, type Markup } from '../../common/html.js';
import { grouped } from '../../common/text.js';
import { DIVERGENCE, MEANINGS, fired, observationOf } from './results.js';
import type { CampaignResults, FaultResults, Tally } from './results.js';
import { describeCampaign, describeCounts, describeLatency, toneOf, totals, troubles } from './summary.js';

const SHOWN_MISSES = 5;

const STYLE = `
main { max-width: 1280px; }
tbody th { white-space: nowrap; }
.bar { display: flex; min-width: 72px; height: 6px; margin-top: 4px; overflow: hidden; border-radius: 3px; background: var(--line); }
.bar .detected { background: var(--good); }
.bar .missed { background: var(--bad); }
.tiles { grid-template-columns: repeat(auto-fit, minmax(130px, 1fr)); }
.tiles .card { padding: 14px; font-size: 0.85rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 4px 16px; }
dt { font-weight: 600; }
dd { margin: 0; }`;

function bar(tally: Tally): Markup {
  const part = (verdict: 'detected' | 'missed'): Markup =>
    html`<span
      class="${verdict}"
      style="width: ${((100 * tally[verdict]) / Math.max(1, fired(tally))).toFixed(1)}%"
    ></span>`;
  return html`<div class="bar">${part('detected')}${part('missed')}</div>`;
}

function coverageCell(tally: Tally): Markup {
  const kinds = Object.entries(tally.kinds).map(([kind, runs]) => `${kind}: ${runs}`);
  return html`<td class="${toneOf(tally)}" title="${kinds.join(', ')}">
    ${describeCounts(tally)}${bar(tally)}
  </td>`;
}

function latencyCell(tally: Tally): Markup {
  const { mean = 0, max = 0 } = tally.latencyCycles ?? {};
  const title = tally.latencyCycles ? `mean ${grouped(mean)}, longest ${grouped(max)}` : '';
  return html`<td title="${title}">${describeLatency(tally)}</td>`;
}

function matrix({ columns, faults }: CampaignResults, cell: (tally: Tally) => Markup): Markup {
  const row = ({ fault, summary, tallies }: FaultResults): Markup =>
    html`<tr>
      <th title="${summary}">${fault}</th>
      ${columns.map((column) => cell(tallies[column]))}
    </tr>`;
  return html`<div class="card">
    <table>
      <thead>
        <tr>
          <th>Fault</th>
          ${columns.map((column) => html`<th>${column}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${faults.map(row)}
      </tbody>
    </table>
  </div>`;
}

/** The runs that did harm while every checker stayed silent. */
function escapes({ columns, faults }: CampaignResults): Markup {
  const widest = columns[columns.indexOf(DIVERGENCE) - 1];
  const rows = faults.flatMap(({ trials }) =>
    trials
      .filter((trial) => observationOf(trial, widest).verdict === 'missed')
      .slice(0, SHOWN_MISSES)
      .map(
        ({ fault, workload, seed }) =>
          html`<tr>
            <td><code>${fault}</code></td>
            <td>${workload}</td>
            <td>${seed}</td>
          </tr>`,
      ),
  );
  if (rows.length === 0) return html`<p>No run did harm without an alarm from some checker.</p>`;
  return html`<p>
      Up to ${SHOWN_MISSES} for each fault. Repeat one with <code>drem run --mode single</code>, on the same
      machine and with the same checkers.
    </p>
    ${table(
      html`<tr>
        <th>--inject</th>
        <th>Program</th>
        <th>--seed</th>
      </tr>`,
      rows,
    )}`;
}

export function campaignPage(results: CampaignResults): string {
  const { columns, skipped, drem } = results;
  const tiles = totals(results).map(
    (tally, index) =>
      html`<div class="card">
        ${columns[index]}<strong>${grouped(tally.detected)}</strong>
        <span class="muted">detected, ${grouped(tally.missed)} missed</span>${bar(tally)}
      </div>`,
  );
  const body = html`<h1>Fault injection</h1>
    <p>
      ${describeCampaign(results)} The column “${DIVERGENCE}” is DREM's own check, with no checker attached.
    </p>
    ${troubles(results).map((trouble) => html`<p class="bad">${trouble}</p>`)}
    <div class="tiles">${tiles}</div>
    <h2>Runs detected / missed / masked</h2>
    ${matrix(results, coverageCell)}
    <dl>
      ${Object.entries(MEANINGS).map(
        ([verdict, meaning]) =>
          html`<dt>${verdict}</dt>
            <dd>${meaning}</dd>`,
      )}
    </dl>
    ${skipped.map(({ reason }) => html`<p class="muted">${reason}</p>`)}
    <h2>Median cycles from the fault to the alarm</h2>
    ${matrix(results, latencyCell)}
    <h2>Missed by every checker</h2>
    ${escapes(results)}
    <p class="muted">drem ${drem.version}, build ${drem.build}. results.json has every run.</p>`;
  return page({ title: 'drem: fault injection', body, style: STYLE });
}
