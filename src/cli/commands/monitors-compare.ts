/** `drem monitors compare`. */
import { bundledGuest } from '../../common/package-files.js';
import { formatTable } from '../../common/table.js';
import { counted, grouped, printable } from '../../common/text.js';
import { compareDesigns, type Comparison } from '../../tools/monitors/shadow/comparison.js';
import { DESIGNS } from '../../tools/monitors/shadow/design.js';
import { withExecutable } from '../compile.js';
import { machineFrom, type MachineFlags } from '../machine-options.js';
import { print, showStatus } from '../terminal.js';

export interface CompareFlags extends MachineFlags {
  readonly monitor?: readonly string[];
  readonly sysroot?: string;
  readonly json?: boolean;
}

const SAMPLE = { name: 'lu', rows: 64 };

export async function compareCommand(
  path: string | undefined,
  args: string[],
  flags: CompareFlags,
): Promise<void> {
  const { mode = 'single', pairs = 4, sysroot } = flags;
  const sample = path === undefined && { argv0: SAMPLE.name, args: [`${SAMPLE.rows}`, `${pairs}`] };
  const options = { ...machineFrom(flags), mode, pairs, sysroot, args };
  const comparison = await withExecutable(path ?? bundledGuest(SAMPLE.name), (program) =>
    compareDesigns({ ...options, ...program, ...sample }, flags.monitor, (done, total) =>
      showStatus(`drem: run ${done + 1} of ${total}`),
    ),
  ).finally(() => showStatus(''));
  print(flags.json ? JSON.stringify(comparison, null, 2) : tabulate(comparison));
}

function tabulate({ argv, pairs, baselineCycles, rows }: Comparison): string {
  const figures = ['Cycles', 'Slowdown', 'Translation', 'Atomicity', 'Tool', 'Paper'];
  const table = formatTable(
    [
      { title: 'Monitor' },
      { title: 'Design' },
      ...figures.map((title) => ({ title, align: 'right' }) as const),
    ],
    rows.map(
      ({
        monitor,
        design,
        cycles,
        slowdown,
        paperSlowdown,
        addedCycles: { translation, atomicity, tool },
      }) => [
        monitor,
        DESIGNS[design].title,
        grouped(cycles),
        `${slowdown.toFixed(2)}×`,
        ...[translation, atomicity, tool].map(grouped),
        `${paperSlowdown}×`,
      ],
    ),
  );
  return [
    `${printable(argv.join(' '))} on ${counted(pairs, 'core')} takes ${counted(baselineCycles, 'cycle')} with no monitor.\n`,
    table,
    '\nTranslation, atomicity and tool are the cycles that monitoring adds, summed over the cores.',
    "Slowdowns are modelled: a monitor's code is a charge of cycles. The paper's are means over other programs.",
  ].join('\n');
}
