/** The matrix as a page that needs no other file. */
import { groups } from 'd3-array';
import { html, page, table, tile, type Content, type Markup } from '../../common/html.js';
import { counted } from '../../common/text.js';
import { VERDICTS } from '../scenario.js';
import { describeDefence } from './explain.js';
import { DEFENCES, DEFENCE_NAMES, type Cell, type Defence, type Matrix, type Tally } from './measure.js';
import {
  MEANINGS,
  UNEQUAL_ATTACKERS,
  breaches,
  describeTally,
  possibleCells,
  spaced,
  worstOf,
} from './summary.js';

const STYLE = `
h2::first-letter { text-transform: uppercase; }
.tiles { grid-template-columns: repeat(auto-fit, minmax(260px, 1fr)); gap: 12px; }
.tiles .card { padding: 12px 14px; font-size: 0.85rem; }
.tiles strong { font-size: 1.6rem; }
table { border-collapse: separate; border-spacing: 2px; font-size: 0.85rem; }
th, td { padding: 4px 8px; border: 0; white-space: nowrap; }
tbody th { font-weight: 500; }
.defence { width: 12%; }
.defence, td.verdict { text-align: center; white-space: normal; }
.verdict { border-radius: 5px; background: color-mix(in srgb, currentColor 13%, transparent); }
.succeeded { color: var(--bad); }
.stopped { color: var(--good); }
.crashed { color: var(--warn); }
.harmless { color: var(--muted); }
.legend { display: flex; flex-wrap: wrap; gap: 8px 24px; padding: 0; list-style: none; font-size: 0.9rem; }
.legend .verdict { padding: 2px 8px; }
.tiles b { display: block; margin: 6px 0 2px; color: var(--ink); font-weight: 600; }
.card:has(table) { overflow: visible; }
thead th { position: sticky; top: 0; background: var(--card); }
@media (max-width: 860px) {
  thead { display: none; }
  tr { display: grid; grid-template-columns: repeat(3, 1fr); gap: 3px; margin-bottom: 10px; }
  tbody th { grid-column: 1 / -1; padding-left: 0; white-space: normal; }
  th[rowspan] { font-size: 1rem; font-weight: 700; }
  td.verdict { padding: 4px 2px; }
  td::before { content: attr(data-defence); display: block; color: var(--muted); font-size: 0.7rem; }
}`;

const HEAD = html`<tr>
  <th>Overwritten</th>
  <th>Buffer and technique</th>
  ${DEFENCE_NAMES.map((defence) => html`<th class="defence">${DEFENCES[defence].title}</th>`)}
</tr>`;

export function matrixPage(matrix: Matrix): string {
  const attacks = possibleCells(matrix).length;
  const tiles = DEFENCE_NAMES.map((defence) => {
    const { summary, knowledge } = describeDefence(defence);
    return tile(
      DEFENCES[defence].title,
      `${breaches(matrix, defence)} of ${attacks}`,
      html`attacks succeeded <b>${knowledge}</b> ${summary}`,
    );
  });
  const legend = VERDICTS.map(
    (verdict) => html`<li><span class="verdict ${verdict}">${verdict}</span> ${MEANINGS[verdict]}</li>`,
  );
  const body = html`<h1>What DREM stops</h1>
    <p>
      Most attacks overflow a buffer in <code>${matrix.program}</code> and overwrite the low bytes of their
      target, directly or through another pointer. The last eight kinds misuse the victim's own pointers. Each
      ran with ${counted(matrix.seeds, 'seed')} against each defence, and counts as a success if it worked on
      any.
    </p>
    <div class="tiles">${tiles}</div>
    <p>${UNEQUAL_ATTACKERS}</p>
    <ul class="legend">
      ${legend}
    </ul>
    ${groups(matrix.cells, ({ target }) => target).map(([target, cells]) => section(target, cells))}`;
  return page({ title: 'drem: attack matrix', body, style: STYLE });
}

/** Rows of one width stand together, since the width decides most of the results. */
function section(target: string, cells: readonly Cell[]): Content {
  const possible = cells.flatMap((cell) => (cell.results ? [{ ...cell, results: cell.results }] : []));
  const rows = groups(possible, ({ widthBytes }) => widthBytes).flatMap(([widthBytes, alike]) =>
    alike.map(
      (cell, index) =>
        html`<tr>
          ${index === 0 && html`<th rowspan="${alike.length}">${counted(widthBytes, 'byte')}</th>`}
          <th scope="row">${titleOf(cell)}</th>
          ${DEFENCE_NAMES.map((defence) => verdictCell(defence, cell.results[defence]))}
        </tr>`,
    ),
  );
  const notes = groups(cells, ({ impossible }) => impossible).map(
    ([reason, alike]) =>
      reason &&
      html`<p class="muted">Impossible (${[...new Set(alike.map(titleOf))].join('; ')}): ${reason}.</p>`,
  );
  return [html`<h2>${spaced(target)}</h2>`, rows.length > 0 && table(HEAD, rows), notes];
}

const titleOf = ({ location, technique }: Cell): string => `${location}, ${spaced(technique)}`;

const verdictCell = (defence: Defence, tally: Tally): Markup =>
  html`<td class="verdict ${worstOf(tally)}" data-defence="${DEFENCES[defence].title}">
    ${describeTally(tally)}
  </td>`;
