/** What all charts share: colours, scales, labels, and a frame that serves in a page or as a file. */
import { extent, nice, ticks } from 'd3-array';
import stringWidth from 'string-width';
import { THEME, svg, Markup, type Content } from '../../../common/html.js';
import { printable } from '../../../common/text.js';

const WIDTH = 980;
/** A chart is also drawn for a phone, which would otherwise show only the start of every bar. */
export const NARROW_WIDTH = 320;
/** A generous mean for the 12-pixel font. */
const CHARACTER_WIDTH = 7.6;
const LEGEND = { leastColumnWidth: 160, mostColumns: 5, rowHeight: 22 };

/** In the light theme, and in the dark. */
const COLOURS = {
  blue: ['#2f6fd0', '#6ba3f5'],
  sky: ['#9cc3ee', '#3c608f'],
  teal: ['#17978a', '#3fc7b8'],
  mint: ['#97d8c8', '#27736a'],
  orange: ['#e2782a', '#f5a05a'],
  yellow: ['#eec75a', '#d9c55c'],
  red: ['#cc3d54', '#f2708a'],
  violet: ['#8662c9', '#ad8ff0'],
  brown: ['#9a6b45', '#c29a73'],
  slate: ['#6b7686', '#98a3b3'],
  mist: ['#dfe2e7', '#333a46'],
};
export type Colour = keyof typeof COLOURS;

const palette = (colourOf: (shades: string[]) => string): string =>
  Object.entries(COLOURS)
    .map(([name, shades]) => `.chart .${name} { color: ${colourOf(shades)}; }`)
    .join('\n');

/** After `CHART_STYLE`, it makes the colours follow a page's `color-scheme` in place of the system's. */
export const SCHEME_PALETTE = palette((shades) => `light-dark(${shades.join()})`);

export const CHART_STYLE = `
${palette(([light]) => light)}
@media (prefers-color-scheme: dark) { ${palette(([, dark]) => dark)} }
.chart { font: 12px var(--sans); font-variant-numeric: tabular-nums; }
.chart text { fill: var(--muted); }
.chart .name { fill: var(--ink); font-weight: 600; }
.chart .value { fill: var(--ink); }
.chart .grid { stroke: var(--line); }
.chart .zero { stroke: var(--muted); }
.chart .reference { stroke: var(--ink); stroke-dasharray: 4 4; }
.chart .curve { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; }
.chart .slate .curve { stroke-width: 5; opacity: 0.45; }
.chart .dot { fill: currentColor; stroke: var(--card); }
.chart .seed { fill: var(--card); stroke: var(--ink); }`;

export interface Drawing {
  readonly height: number;
  readonly marks: Markup;
}

export interface Chart {
  readonly title: string;
  readonly draw: (width: number) => Drawing;
}

export interface Key {
  readonly label: string;
  readonly colour: Colour;
}

export interface Scale {
  (value: number): number;
  readonly ticks: readonly number[];
}

export const round = (coordinate: number): number => Math.round(coordinate * 10) / 10;
export const tickLabel = (fraction: number): string => `${Number((fraction * 100).toPrecision(6))}%`;
export const widthOf = (text: string): number => stringWidth(printable(text)) * CHARACTER_WIDTH;

/** Maps zero and all the values into the range, which ends on a round number. */
export function scaleFor(values: readonly number[], [from, to]: [number, number], tickCount: number): Scale {
  const [least = 0, most = 0] = extent([0, ...values]);
  // A slight dip below zero does not deserve a whole step of the axis.
  const low = least * 1.05;
  const [, high] = nice(low, most > least ? most : 0.01, tickCount);
  const place = (value: number): number => round(from + ((value - low) / (high - low)) * (to - from));
  return Object.assign(place, { ticks: ticks(low, high, tickCount) });
}

/** A name, cut to fit. The whole of it shows as a tooltip. */
export function nameLabel(name: string, x: number, y: number, room: number): Markup {
  const characters = [...name];
  while (widthOf(characters.join('')) > room) characters.splice(-2, 2, '…');
  return svg`<text class="name" x="${x}" y="${y}"><title>${name}</title>${characters.join('')}</text>`;
}

export function legend(keys: readonly Key[], width: number): { marks: Content; height: number } {
  const columns = Math.min(Math.floor(width / LEGEND.leastColumnWidth), LEGEND.mostColumns);
  const marks = keys.map(({ label, colour }, index) => {
    const x = (index % columns) * (width / columns);
    const y = Math.floor(index / columns) * LEGEND.rowHeight;
    return svg`<rect class="${colour}" x="${x}" y="${y + 2}" width="11" height="11" rx="3" fill="currentColor"/><text x="${x + 17}" y="${y + 12}">${label}</text>`;
  });
  return { marks, height: Math.ceil(keys.length / columns) * LEGEND.rowHeight + 14 };
}

/** The page's style shows one of the two. */
export function inlineChart({ title, draw }: Chart): Content {
  return Object.entries({ wide: WIDTH, narrow: NARROW_WIDTH }).map(([kind, width]) => {
    const { height, marks } = draw(width);
    return svg`<svg class="chart ${kind}" viewBox="0 0 ${width} ${height}" role="img" aria-label="${title}">${marks}</svg>`;
  });
}

/** It brings its own background, so that it reads on a page of either theme. */
export function standaloneChart({ title, draw }: Chart): string {
  const { height, marks } = draw(WIDTH);
  const [margin, heading] = [24, 36];
  const size = { width: WIDTH + 2 * margin, height: height + heading + 2 * margin };
  return svg`<svg xmlns="http://www.w3.org/2000/svg" class="chart" width="${size.width}" height="${size.height}" viewBox="0 0 ${size.width} ${size.height}" role="img">
<title>${title}</title>
<style>${new Markup(THEME + CHART_STYLE)}</style>
<rect width="100%" height="100%" rx="12" style="fill: var(--card)"/>
<text class="name" x="${margin}" y="${margin + 14}" font-size="16">${title}</text>
<g transform="translate(${margin} ${margin + heading})">${marks}</g>
</svg>
`.text;
}
