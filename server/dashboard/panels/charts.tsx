/** The counters as running totals over simulated time. */
import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { grouped } from '../../../src/common/text.js';
import type { Point, RunPicture } from '../../protocol/picture.js';
import { compact } from '../format.js';
import { useWidth, type Theme } from '../hooks.js';
import { Panel } from './panel.js';

const HEIGHT = 120;

interface Series {
  readonly key: keyof Point;
  readonly label: string;
  /** The class that colours it. */
  readonly tone: 'leader' | 'follower' | 'neutral';
}

const CHARTS: Record<string, readonly Series[]> = {
  Instructions: [
    { key: 'leaderInstructions', label: 'leader', tone: 'leader' },
    { key: 'followerInstructions', label: 'follower', tone: 'follower' },
  ],
  Dependencies: [{ key: 'dependencies', label: 'recorded', tone: 'leader' }],
  Stalls: [
    { key: 'hardStalls', label: 'hard', tone: 'follower' },
    { key: 'softStalls', label: 'soft', tone: 'neutral' },
  ],
  Rendezvous: [{ key: 'rendezvous', label: 'recorded', tone: 'leader' }],
};

export function Charts({ picture, theme }: { picture: RunPicture; theme: Theme }): VNode {
  return (
    <Panel name="charts" title="Counters" caption="Totals so far, against cycles.">
      <div class="chart-grid">
        {Object.entries(CHARTS).map(([title, series]) => (
          <Chart key={title} title={title} series={series} history={picture.history} theme={theme} />
        ))}
      </div>
    </Panel>
  );
}

interface ChartProps {
  readonly title: string;
  readonly series: readonly Series[];
  readonly history: readonly Point[];
  readonly theme: Theme;
}

function Chart({ title, series, history, theme }: ChartProps): VNode {
  const [box, width] = useWidth();
  const plot = useRef<uPlot>(null);
  // A canvas cannot follow the style sheet, so a new theme needs a new plot.
  useEffect(() => {
    if (!box.current || width === 0) return undefined;
    const made = (plot.current = new uPlot(optionsFor(box.current, width, series), [], box.current));
    return () => made.destroy();
  }, [width, theme]);
  useEffect(() => {
    const column = (key: keyof Point): number[] => [0, ...history.map((point) => point[key])];
    plot.current?.setData([column('cycle'), ...series.map(({ key }) => column(key))]);
  }, [width, theme, history]);

  return (
    <figure>
      <figcaption>
        <h3>{title}</h3>
        {series.map(({ key, label, tone }) => (
          <span key={key} class={tone}>
            {grouped(history.at(-1)?.[key] ?? 0)} {label}
          </span>
        ))}
      </figcaption>
      <div ref={box} class="plot" />
    </figure>
  );
}

function optionsFor(box: HTMLElement, width: number, series: readonly Series[]): uPlot.Options {
  const { color, borderColor, fontFamily } = getComputedStyle(box);
  const colourOf = (tone: string): string =>
    getComputedStyle(box.parentElement?.querySelector(`.${tone}`) ?? box).color;
  const axis: uPlot.Axis = {
    stroke: color,
    font: `11px ${fontFamily}`,
    ticks: { show: false },
    grid: { stroke: borderColor, width: 1 },
    values: (_, splits) => splits.map((value) => (Number.isInteger(value) ? compact(value) : '')),
  };
  return {
    width,
    height: HEIGHT,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false }, y: { range: (_, _least, most) => [0, Math.max(most * 1.05, 4)] } },
    axes: [
      { ...axis, size: 22, space: 60, grid: { show: false } },
      { ...axis, size: 42, space: 26 },
    ],
    series: [
      {},
      // The second line is dashed, since it often lies on the first.
      ...series.map(({ tone }, index) => ({
        stroke: colourOf(tone),
        width: 2,
        dash: index ? [6, 6] : [],
        points: { show: false },
      })),
    ],
  };
}
