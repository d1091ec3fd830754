/** The charts of a report. Each is left out when the sweep lacks the modes, pairs or seeds that it needs. */
import { extent, mean, sum } from 'd3-array';
import type { CycleCause } from '../../../common/core-clock.js';
import { counted } from '../../../common/text.js';
import type { Role } from '../../../chip/replica.js';
import { OVERHEAD, cyclesIn, l2MissRate, metric, type Focus, type Metric, type Runs } from '../runs.js';
import { THESIS } from '../thesis.js';
import type { Chart, Colour, Key } from './drawing.js';
import { percent } from './format.js';
import { panelChart } from './panel-chart.js';
import { rowChart, type Row, type RowChart } from './row-chart.js';

type Series = Key & { readonly metric: Metric };

const REDUNDANCY: Series = { label: 'redundant over single', colour: 'blue', metric: OVERHEAD.redundancy };
const REPLAY: Series = { label: 'drem over redundant', colour: 'orange', metric: OVERHEAD.replay };
const TOTAL: Series = { label: 'drem over single', colour: 'violet', metric: OVERHEAD.total };

const MODE_COLOURS: Record<string, Colour> = { single: 'slate', redundant: 'blue', drem: 'orange' };
const modeKey = (mode: string): Key => ({ label: mode, colour: MODE_COLOURS[mode] ?? 'teal' });

const CAUSE_GROUPS = {
  execute: { label: 'executing', colour: 'slate' },
  cache: { label: 'bus and L2', colour: 'mint' },
  busQueue: { label: 'bus queue', colour: 'teal' },
  memory: { label: 'memory', colour: 'sky' },
  memoryQueue: { label: 'memory queue', colour: 'blue' },
  storeBuffer: { label: 'store buffer', colour: 'brown' },
  fifo: { label: 'FIFO full or empty', colour: 'yellow' },
  races: { label: 'record and replay', colour: 'red' },
  syscallWait: { label: 'wait at system calls', colour: 'orange' },
  kernel: { label: 'kernel', colour: 'violet' },
  idle: { label: 'idle', colour: 'mist' },
} satisfies Record<string, Key>;

const GROUP_OF: Record<CycleCause, keyof typeof CAUSE_GROUPS> = {
  execute: 'execute',
  cache: 'cache',
  busQueue: 'busQueue',
  memory: 'memory',
  memoryQueue: 'memoryQueue',
  iFifoFull: 'fifo',
  iFifoEmpty: 'fifo',
  mFifoFull: 'fifo',
  recording: 'races',
  softStall: 'races',
  hardStall: 'races',
  rendezvous: 'races',
  syscallWait: 'syscallWait',
  kernel: 'kernel',
  idle: 'idle',
  storeBuffer: 'storeBuffer',
  monitor: 'execute',
};

const at = ({ pairs }: Focus): string => `at ${counted(pairs, 'pair')}`;

/** By the name of its file. */
export const FIGURES = {
  redundancy: (focus: Focus) =>
    overheadBars(
      `Overhead of redundant execution ${at(focus)}`,
      focus.largest,
      REDUNDANCY,
      THESIS.redundancyOverhead,
      1,
    ),
  'redundancy-scaling': ({ scaling }: Focus) =>
    scalingPanels('Overhead of redundant execution as cores are added', scaling, [REDUNDANCY]),
  'l2-miss-rate': ({ scaling }: Focus) =>
    scalingPanels(
      'Shared cache miss rate',
      scaling,
      ['single', 'redundant'].map((mode) => ({ ...modeKey(mode), metric: l2MissRate(mode) })),
    ),
  replay: (focus: Focus) =>
    overheadBars(
      `Overhead of recording and replay ${at(focus)}`,
      focus.largest,
      REPLAY,
      THESIS.replayOverhead,
      2,
    ),
  'replay-scaling': ({ scaling }: Focus) =>
    scalingPanels('Overhead of recording and replay as cores are added', scaling, [REPLAY]),
  cycles: cycleStacks,
  seeds: seedStrips,
  settings: settingBars,
} satisfies Record<string, (focus: Focus) => Chart | undefined>;

export type FigureName = keyof typeof FIGURES;

function unlessEmpty(chart: RowChart): Chart | undefined {
  const groups = chart.groups.filter(({ rows }) => rows.length > 0);
  return groups.length > 0 ? rowChart({ ...chart, groups }) : undefined;
}

function bar(key: Key, value: number | undefined, digits: number, seeds: readonly number[] = []): Row[] {
  if (value === undefined) return [];
  return [{ bars: [{ ...key, value }], dots: seeds.length > 1 ? seeds : [], note: percent(digits)(value) }];
}

function overheadBars(
  title: string,
  runs: Runs,
  series: Series,
  thesis: number,
  digits: number,
): Chart | undefined {
  const { metric } = series;
  return unlessEmpty({
    title,
    keys: [series],
    groups: [
      ...runs
        .byWorkload()
        .map(([name, own]) => ({ name, rows: bar(series, own.mean(metric), digits, own.values(metric)) })),
      { name: 'mean', rows: bar({ label: 'mean', colour: 'slate' }, runs.meanOfWorkloads(metric), digits) },
    ],
    reference: { label: `thesis's mean, ${percent(thesis < 0.01 ? 2 : 0)(thesis)}`, value: thesis },
  });
}

function scalingPanels(title: string, runs: Runs, wanted: readonly Series[]): Chart | undefined {
  const keys = wanted.filter(({ metric }) => runs.values(metric).length > 0);
  const steps = runs.distinct((run) => run.pairs).sort((a, b) => a - b);
  if (keys.length === 0 || steps.length < 2) return undefined;
  const seriesOf = (own: Runs, read: (runs: Runs, metric: Metric) => number[]): number[][][] =>
    keys.map(({ metric }) => steps.map((pairs) => read(own.atPairs(pairs), metric)));
  const panels = runs
    .byWorkload()
    .map(([name, own]) => ({ name, series: seriesOf(own, (each, metric) => each.values(metric)) }));
  const overall = seriesOf(runs, (each, metric) =>
    [each.meanOfWorkloads(metric)].filter((value) => value !== undefined),
  );
  return panelChart({
    title,
    keys,
    steps,
    panels: panels.length > 1 ? [...panels, { name: 'mean', series: overall }] : panels,
  });
}

/** The time of a mean core, against the run time in `single` mode or, failing that, in the first mode there is. */
function cycleStacks(focus: Focus): Chart | undefined {
  const groups = focus.largest.byWorkload().map(([name, runs]) => {
    const modes = runs.distinct((run) => run.mode).filter((mode) => runs.values(cyclesIn(mode)).length > 0);
    const baseline = runs.mean(cyclesIn('single')) ?? runs.mean(cyclesIn(modes[0])) ?? NaN;
    const stack = (mode: string, role: Role): Row => {
      const bars = Object.entries(CAUSE_GROUPS).map(([group, key]) => {
        const cycles = metric(mode, ({ cyclesByCause }) =>
          sum(Object.entries(cyclesByCause[role]), ([cause, spent]) =>
            GROUP_OF[cause as CycleCause] === group ? spent : 0,
          ),
        );
        return { ...key, value: (runs.mean(cycles) ?? 0) / focus.pairs / baseline };
      });
      return {
        label: mode === 'single' ? mode : `${mode} ${role}`,
        bars,
        note: percent(1)(sum(bars, ({ value }) => value)),
      };
    };
    return {
      name,
      rows: modes.flatMap((mode) => [
        stack(mode, 'leader'),
        ...(mode === 'drem' ? [stack(mode, 'follower')] : []),
      ]),
    };
  });
  return unlessEmpty({ title: `Cycles by cause ${at(focus)}`, keys: Object.values(CAUSE_GROUPS), groups });
}

function seedStrips(focus: Focus): Chart | undefined {
  const modes = focus.largest.distinct((run) => run.mode);
  const strip = (runs: Runs, mode: string): Row[] => {
    const cycles = runs.values(cyclesIn(mode));
    if (cycles.length < 2) return [];
    const centre = mean(cycles) as number;
    const dots = cycles.map((value) => value / centre - 1);
    const [low = 0, high = 0] = extent(dots);
    return [{ label: mode, dots, dotKey: modeKey(mode), note: percent(2)(high - low) }];
  };
  return unlessEmpty({
    title: `Run time of each seed against their mean ${at(focus)}`,
    keys: modes.map(modeKey),
    groups: focus.largest
      .byWorkload()
      .map(([name, runs]) => ({ name, rows: modes.flatMap((mode) => strip(runs, mode)) })),
  });
}

function settingBars(focus: Focus): Chart | undefined {
  if (focus.bySettings.length < 2) return undefined;
  const keys = [REDUNDANCY, REPLAY, TOTAL];
  return unlessEmpty({
    title: `Mean overhead for each setting ${at(focus)}`,
    keys,
    groups: focus.bySettings.map(([name, runs]) => ({
      name,
      rows: keys.flatMap((series) => bar(series, runs.meanOfWorkloads(series.metric), 2)),
    })),
  });
}
