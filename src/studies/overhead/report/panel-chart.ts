/** Small line charts side by side, one for each workload, on a common scale. */
import { max, mean, min } from 'd3-array';
import { svg, type Markup } from '../../../common/html.js';
import {
  legend,
  nameLabel,
  round,
  scaleFor,
  tickLabel,
  type Chart,
  type Drawing,
  type Key,
  type Scale,
} from './drawing.js';
import { percent } from './format.js';

const MAX_COLUMNS = 5;
const LEAST_PANEL_WIDTH = 130;
const AXIS_WIDTH = 44;
const PANEL = { height: 190, top: 28, bottom: 150, gap: 18, inset: 10 };

export interface Panel {
  readonly name: string;
  /** For each key and then each step, a fraction from every seed. */
  readonly series: readonly (readonly (readonly number[])[])[];
}

export interface PanelChart {
  readonly title: string;
  readonly keys: readonly Key[];
  /** Two or more numbers of pairs, which are spaced evenly. */
  readonly steps: readonly number[];
  readonly panels: readonly Panel[];
}

export const panelChart = (chart: PanelChart): Chart => ({
  title: chart.title,
  draw: (width) => draw(chart, width),
});

function draw({ keys, steps, panels }: PanelChart, width: number): Drawing {
  const y = scaleFor(
    panels.flatMap(({ series }) => series.flat(2)),
    [PANEL.bottom, PANEL.top],
    4,
  );
  const columns = Math.min(panels.length, MAX_COLUMNS, Math.floor((width - AXIS_WIDTH) / LEAST_PANEL_WIDTH));
  const panelWidth = (width - AXIS_WIDTH) / columns;
  const plotWidth = round(panelWidth - PANEL.gap);
  const x = (step: number): number =>
    round(PANEL.inset + (step / (steps.length - 1)) * (plotWidth - 2 * PANEL.inset));
  const labelEvery = Math.ceil(steps.length / 8);
  const top = legend(keys, width);

  const drawn = panels.map(({ name, series }, index) => {
    const [column, row] = [index % columns, Math.floor(index / columns)];
    return svg`<g transform="translate(${round(AXIS_WIDTH + column * panelWidth)} ${top.height + row * PANEL.height})">
${nameLabel(name, 0, 14, plotWidth)}
${y.ticks.map((tick) => svg`<path class="${tick === 0 ? 'zero' : 'grid'}" d="M0 ${y(tick)}H${plotWidth}"/>`)}
${column === 0 && y.ticks.map((tick) => svg`<text x="-8" y="${y(tick) + 4}" text-anchor="end">${tickLabel(tick)}</text>`)}
${steps.map((step, at) => (steps.length - 1 - at) % labelEvery === 0 && svg`<text x="${x(at)}" y="${PANEL.bottom + 17}" text-anchor="middle">${step}</text>`)}
${series.map((samples, at) => curve(samples, keys[at], x, y))}
</g>`;
  });
  const height = top.height + Math.ceil(panels.length / columns) * PANEL.height;
  const axisTitle = svg`<text x="${(width + AXIS_WIDTH) / 2}" y="${height - 3}" text-anchor="middle">core pairs</text>`;
  return { height, marks: svg`${top.marks}${drawn}${axisTitle}` };
}

/** A line through the means, in a band from the least seed to the greatest. */
function curve(
  samples: Panel['series'][number],
  { label, colour }: Key,
  x: (step: number) => number,
  y: Scale,
): Markup {
  const measured = samples.flatMap((values, step) => (values.length > 0 ? [{ values, step }] : []));
  const through = (pick: (values: readonly number[]) => number | undefined): string[] =>
    measured.map(({ values, step }) => `${x(step)},${y(pick(values) ?? 0)}`);
  const dots = measured.map(({ values, step }) => {
    const value = mean(values) ?? 0;
    return svg`<circle class="dot" cx="${x(step)}" cy="${y(value)}" r="3.5"><title>${label}: ${percent(2)(value)}</title></circle>`;
  });
  return svg`<g class="${colour}">
<polygon points="${[...through(max), ...through(min).reverse()].join(' ')}" fill="currentColor" opacity="0.2"/>
<polyline class="curve" points="${through(mean).join(' ')}"/>${dots}</g>`;
}
