/** The matrix as a page that needs no other file. */
import { html, page, type Markup } from '../../common/html.js';
import { counted } from '../../common/text.js';
import { VERDICTS } from '../scenario.js';
import { TARGETS, WIDTHS_BYTES } from './grid.js';
import { DEFENCES, DEFENCE_NAMES, type Cell, type Defence, type Matrix } from './measure.js';
import { MEANINGS, breaches, describeTally, possibleCells, spaced, worstOf } from './summary.js';

const STYLE = `
main { max-width: 1680px; }
h2::first-letter { text-transform: uppercase; }
.grid { min-width: 1480px; table-layout: fixed; border-collapse: separate; border-spacing: 2px; }
.grid th, .grid td { padding: 6px 2px; border: 0; font-size: 0.76rem; text-align: center; vertical-align: middle; }
.grid tbody th { text-align: left; font-size: 0.85rem; font-weight: 500; }
.grid col.attack { width: 180px; }
.grid col.gap { width: 10px; }
.grid thead tr:first-child th { color: var(--ink); font-size: 0.9rem; }
.verdict { border-radius: 5px; background: color-mix(in srgb, currentColor 13%, transparent); }
.succeeded { color: var(--bad); }
.stopped { color: var(--good); }
.crashed { color: var(--warn); }
.harmless { color: var(--muted); }
.legend { display: flex; flex-wrap: wrap; gap: 8px 24px; padding: 0; list-style: none; font-size: 0.9rem; }
.legend .verdict { padding: 2px 8px; }`;

export function matrixPage(matrix: Matrix): string {
  const attacks = possibleCells(matrix).length;
  const tiles = DEFENCE_NAMES.map(
    (defence) =>
      html`<div class="card">
        ${DEFENCES[defence].title}<strong>${breaches(matrix, defence)} of ${attacks}</strong>
        <span class="muted">attacks succeeded</span>
      </div>`,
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
    ${TARGETS.map((target) =>
      section(
        target,
        matrix.cells.filter((cell) => cell.target === target),
      ),
    )}`;
  return page({ title: 'drem: attack matrix', body, style: STYLE });
}

function section(target: string, cells: readonly Cell[]): Markup {
  const widths = WIDTHS_BYTES.length;
  const eachDefence = (render: (defence: Defence) => Markup): Markup[] => DEFENCE_NAMES.map(render);
  const rows = [...new Set(cells.map(rowTitle))].map((title) => {
    const row = cells.filter((cell) => rowTitle(cell) === title);
    const { impossible } = row[0];
    const results = impossible
      ? html`<td class="muted" colspan="${DEFENCE_NAMES.length * (widths + 1)}">
          Impossible: ${impossible}.
        </td>`
      : eachDefence(
          (defence) =>
            html`<td></td>
              ${WIDTHS_BYTES.map((bytes) => result(row, bytes, defence))}`,
        );
    return html`<tr>
      <th scope="row">${title}</th>
      ${results}
    </tr>`;
  });
  const widthTitles = WIDTHS_BYTES.map((bytes) => html`<th scope="col">${counted(bytes, 'byte')}</th>`);
  return html`<h2>${spaced(target)}</h2>
    <div class="card">
      <table class="grid">
        <colgroup>
          <col class="attack" />
          ${eachDefence(
            () =>
              html`<col class="gap" />
                <col span="${widths}" />`,
          )}
        </colgroup>
        <thead>
          <tr>
            <td></td>
            ${eachDefence(
              (defence) =>
                html`<td></td>
                  <th colspan="${widths}">${DEFENCES[defence].title}</th>`,
            )}
          </tr>
          <tr>
            <td></td>
            ${eachDefence(
              () =>
                html`<td></td>
                  ${widthTitles}`,
            )}
          </tr>
        </thead>
        <tbody>
          ${rows}
        </tbody>
      </table>
    </div>`;
}

const rowTitle = ({ location, technique }: Cell): string => `${location}, ${spaced(technique)}`;

function result(row: readonly Cell[], widthBytes: number, defence: Defence): Markup {
  const tally = row.find((cell) => cell.widthBytes === widthBytes)?.results?.[defence];
  return tally ? html`<td class="verdict ${worstOf(tally)}">${describeTally(tally)}</td>` : html`<td></td>`;
}
