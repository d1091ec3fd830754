/** Charts that lie on their side, so that names have room: bars, stacks of bars, and strips of dots. */
import { max, sum } from 'd3-array';
import { svg, type Content, type Markup } from '../../../common/html.js';
import {
  NARROW_WIDTH,
  legend,
  nameLabel,
  round,
  scaleFor,
  tickLabel,
  widthOf,
  type Chart,
  type Drawing,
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

export const rowChart = (chart: RowChart): Chart => ({
  title: chart.title,
  draw: (width) => draw(chart, width),
});

/** In a narrow chart, a name stands above its rows. */
function draw({ keys, groups, reference }: RowChart, width: number): Drawing {
  const isNarrow = width <= NARROW_WIDTH;
  const rows = groups.flatMap((group) => group.rows);
  const nameWidth = isNarrow
    ? width
    : Math.min(max(groups, ({ name }) => widthOf(name)) ?? 0, MAX_NAME_WIDTH);
  const labelWidth = max(rows, ({ label = '' }) => widthOf(label)) ?? 0;
  const left = round(isNarrow ? Math.max(labelWidth, 12) : nameWidth + labelWidth + 28);
  const values = rows.flatMap(({ bars = [], dots = [] }) => [sum(bars, ({ value }) => value), ...dots]);
  const x = scaleFor([...values, reference?.value ?? 0], [left, width - NOTE_WIDTH], isNarrow ? 2 : 8);
  const top = legend(keys, width);

  let bottom = top.height + (reference ? ROW.gap : 0);
  const plotTop = bottom - ROW.gap / 2;
  const drawn = groups.map(({ name, rows }) => {
    const label = nameLabel(name, 0, bottom + 12, nameWidth);
    const y = bottom + (isNarrow ? ROW.height : 0);
    bottom = y + rows.length * ROW.height + ROW.gap;
    return [label, rows.map((row, index) => drawRow(row, x, [left, width], y + index * ROW.height))];
  });
  const rule = (kind: string, value: number): Markup =>
    svg`<path class="${kind}" d="M${x(value)} ${plotTop}V${bottom - ROW.gap / 2}"/>`;
  const marks = svg`${top.marks}
${x.ticks.map((tick) => [rule(tick === 0 ? 'zero' : 'grid', tick), svg`<text x="${x(tick)}" y="${bottom + 12}" text-anchor="middle">${tickLabel(tick)}</text>`])}
${drawn}
${reference && [rule('reference', reference.value), svg`<text class="value" x="${Math.max(x(reference.value), round(widthOf(reference.label) / 2))}" y="${plotTop - 6}" text-anchor="middle">${reference.label}</text>`]}`;
  return { height: bottom + AXIS_HEIGHT, marks };
}

function drawRow(
  { label, bars = [], dots = [], dotKey, note }: Row,
  x: Scale,
  [left, right]: [number, number],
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
    svg`<text class="value" x="${right}" y="${y + 12}" text-anchor="end">${note}</text>`,
  ];
}
