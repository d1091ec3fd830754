/** Section 3.2's experiment: one program under each monitor and each design, against a run with no monitor. */
import { oneOf } from '../../../common/checks.js';
import { DremError } from '../../../common/errors.js';
import type { RunOptions } from '../../../machine/options.js';
import type { Report } from '../../../machine/report/report.js';
import { run } from '../../../machine/run.js';
import { fromSpec } from '../../../machine/hooks/tool-spec.js';
import { SHADOW_MONITORS } from '../catalog.js';
import type { DesignName } from './design.js';
import type { ShadowStatistics } from './shadow-memory.js';

const COMPARISON_VERSION = 1;
const COMPARED = ['val-ser', 'val-fgl', 'sm-fgl', 'sm-coh'] as const satisfies readonly DesignName[];

/** The paper's mean slowdowns on seven SPLASH-2 programs, in the order above. */
const PAPER: Readonly<Record<string, readonly number[]>> = {
  taint: [25, 13, 9, 4.3],
  memcheck: [45, 20, 14.4, 9.6],
  eraser: [35, 21, 16, 8.4],
  memprofile: [27, 15, 9.5, 5],
};

export interface ComparisonRow {
  readonly monitor: string;
  readonly design: DesignName;
  readonly cycles: number;
  /** Modelled: the monitor's code is a charge of cycles, and is not executed. */
  readonly slowdown: number;
  readonly paperSlowdown: number;
  /** Summed over the cores. */
  readonly addedCycles: ShadowStatistics['cycles'];
  readonly findings: number;
}

export interface Comparison {
  readonly version: typeof COMPARISON_VERSION;
  readonly argv: readonly string[];
  readonly pairs: number;
  readonly baselineCycles: number;
  readonly rows: readonly ComparisonRow[];
}

/** `specs` are as for `--monitor`, without a design. */
export async function compareDesigns(
  options: RunOptions,
  specs: readonly string[] = SHADOW_MONITORS.map(({ name }) => name),
  onProgress?: (done: number, total: number) => void,
): Promise<Comparison> {
  const plans = specs.flatMap((spec) => {
    if (/[:,]\s*(design\s*=|on\s*=\s*resolve)/.test(spec))
      throw new DremError(
        'The comparison chooses the designs itself.',
        "Leave out the monitor's design or on.",
      );
    const [name, settings = ''] = spec.split(/:(.*)/s);
    oneOf('monitor on shadow memory', name, Object.keys(PAPER));
    return COMPARED.map((design, at) => {
      const full = `${name}:${[`design=${design}`, settings].filter(Boolean).join(',')}`;
      return { design, paperSlowdown: PAPER[name][at], tool: fromSpec('monitor', full, SHADOW_MONITORS) };
    });
  });

  const baseline = await finished(options);
  const rows: ComparisonRow[] = [];
  for (const { design, paperSlowdown, tool } of plans) {
    onProgress?.(rows.length, plans.length);
    const { cycles, tools, findings } = await finished({ ...options, engine: undefined, tools: [tool] });
    const { shadow } = tools[tool.name] as { shadow: ShadowStatistics };
    const slowdown = cycles / baseline.cycles;
    rows.push({
      monitor: tool.name,
      design,
      cycles,
      slowdown,
      paperSlowdown,
      addedCycles: shadow.cycles,
      findings: findings.length,
    });
  }
  const { argv, pairs, cycles: baselineCycles } = baseline;
  return { version: COMPARISON_VERSION, argv, pairs, baselineCycles, rows };
}

async function finished(options: RunOptions): Promise<Report> {
  const report = await run(options);
  const { outcome, exitCode } = report.ending;
  if (outcome === 'exited' && exitCode === 0) return report;
  throw new DremError(
    `The program ended with status ${exitCode} (${outcome}), so there is nothing to compare.`,
    'Try it with drem run. Here it gets no input, and must exit with 0.',
  );
}
