/** Charts that lie on their side, so that names have room: bars, stacks of bars, and strips of dots. */
import { max, sum } from 'd3-array';
import { svg, type Content, type Markup } from '../../common/html.js';
import {
  WIDTH,
  legend,
  nameLabel,
  round,
  scaleFor,
  tickLabel,
  widthOf,
  type Chart,
  type Key,
  type Scale,
} from './drawing.js';
import { percent } from './format.js';

const ROW = { height: 19, bar: 15, gap: 9 };
const MAX_NAME_WIDTH = 300;
const NOTE_WIDTH = 76;
const AXIS_HEIGHT = 22;

/** Every value is a fraction. */
export interface Row {
  readonly label?: string;
  /** Laid end to end from zero. */
  readonly bars?: readonly (Key & { readonly value: number })[];
  /** Drawn hollow, unless they have a key. */
  readonly dots?: readonly number[];
  readonly dotKey?: Key;
  /** Printed at the right margin. */
  readonly note: string;
}

export interface RowChart {
  readonly title: string;
  readonly keys: readonly Key[];
  readonly groups: readonly { readonly name: string; readonly rows: readonly Row[] }[];
  readonly reference?: { readonly label: string; readonly value: number };
}

export function rowChart({ title, keys, groups, reference }: RowChart): Chart {
  const rows = groups.flatMap((group) => group.rows);
  const nameWidth = Math.min(max(groups, ({ name }) => widthOf(name)) ?? 0, MAX_NAME_WIDTH);
  const left = round(nameWidth + (max(rows, ({ label = '' }) => widthOf(label)) ?? 0) + 28);
  const values = rows.flatMap(({ bars = [], dots = [] }) => [sum(bars, ({ value }) => value), ...dots]);
  const x = scaleFor([...values, reference?.value ?? 0], [left, WIDTH - NOTE_WIDTH], 8);
  const top = legend(keys);

  let bottom = top.height + (reference ? ROW.gap : 0);
  const plotTop = bottom - ROW.gap / 2;
  const drawn = groups.map(({ name, rows }) => {
    const y = bottom;
    bottom += rows.length * ROW.height + ROW.gap;
    return [
      nameLabel(name, 0, y + 12, nameWidth),
      rows.map((row, index) => drawRow(row, x, left, y + index * ROW.height)),
    ];
  });
  const rule = (kind: string, value: number): Markup =>
    svg`<path class="${kind}" d="M${x(value)} ${plotTop}V${bottom - ROW.gap / 2}"/>`;
  const marks = svg`${top.marks}
${x.ticks.map((tick) => [rule(tick === 0 ? 'zero' : 'grid', tick), svg`<text x="${x(tick)}" y="${bottom + 12}" text-anchor="middle">${tickLabel(tick)}</text>`])}
${drawn}
${reference && [rule('reference', reference.value), svg`<text class="value" x="${x(reference.value)}" y="${plotTop - 6}" text-anchor="middle">${reference.label}</text>`]}`;
  return { title, height: bottom + AXIS_HEIGHT, marks };
}

function drawRow(
  { label, bars = [], dots = [], dotKey, note }: Row,
  x: Scale,
  left: number,
  y: number,
): Content {
  let end = 0;
  const rectangles = bars.map(({ label, colour, value }) => {
    const [from, to] = [x(end), x((end += value))].sort((a, b) => a - b);
    return (
      to > from &&
      svg`<rect class="${colour}" x="${from}" y="${y}" width="${round(to - from)}" height="${ROW.bar}" fill="currentColor"><title>${label}: ${percent(2)(value)}</title></rect>`
    );
  });
  const [kind, radius] = dotKey ? [`dot ${dotKey.colour}`, 4.5] : ['seed', 2.5];
  return [
    label !== undefined && svg`<text x="${left - 10}" y="${y + 12}" text-anchor="end">${label}</text>`,
    rectangles,
    dots.map(
      (value) =>
        svg`<circle class="${kind}" cx="${x(value)}" cy="${y + ROW.bar / 2}" r="${radius}"><title>${percent(2)(value)}</title></circle>`,
    ),
    svg`<text class="value" x="${WIDTH}" y="${y + 12}" text-anchor="end">${note}</text>`,
  ];
}
