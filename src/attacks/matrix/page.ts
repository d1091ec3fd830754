/** The matrix as a page that needs no other file. */
import { groups } from 'd3-array';
import { html, page, table, tile, type Content, type Markup } from '../../common/html.js';
import { counted } from '../../common/text.js';
import { VERDICTS } from '../scenario.js';
import { DEFENCES, DEFENCE_NAMES, type Cell, type Matrix, type Tally } from './measure.js';
import { MEANINGS, breaches, describeTally, possibleCells, spaced, worstOf } from './summary.js';

const STYLE = `
h2::first-letter { text-transform: uppercase; }
.tiles { grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 12px; }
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
.legend .verdict { padding: 2px 8px; }`;

const HEAD = html`<tr>
  <th>Overwritten</th>
  <th>Buffer and technique</th>
  ${DEFENCE_NAMES.map((defence) => html`<th class="defence">${DEFENCES[defence].title}</th>`)}
</tr>`;

export function matrixPage(matrix: Matrix): string {
  const attacks = possibleCells(matrix).length;
  const tiles = DEFENCE_NAMES.map((defence) =>
    tile(DEFENCES[defence].title, `${breaches(matrix, defence)} of ${attacks}`, 'attacks succeeded'),
  );
  const legend = VERDICTS.map(
    (verdict) => html`<li><span class="verdict ${verdict}">${verdict}</span> ${MEANINGS[verdict]}</li>`,
  );
  const body = html`<h1>What DREM stops</h1>
    <p>
      Each attack overflows a buffer in <code>${matrix.program}</code> and overwrites the low bytes of its
      target, directly or through another pointer. It ran with ${counted(matrix.seeds, 'seed')} against each
      defence, and counts as a success if it worked on any. The attacker knows the layout, except against the
      random one. <code>taint</code> and <code>memcheck</code> are monitors, each on one replica.
    </p>
    <div class="tiles">${tiles}</div>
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
          ${DEFENCE_NAMES.map((defence) => verdictCell(cell.results[defence]))}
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

const verdictCell = (tally: Tally): Markup =>
  html`<td class="verdict ${worstOf(tally)}">${describeTally(tally)}</td>`;
