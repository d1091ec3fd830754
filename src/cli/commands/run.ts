/** `drem run`, and what `drem record` and `drem replay` share with it. */
import { Option, type Command } from 'commander';
import type { RunOptions } from '../../machine/options.js';
import type { Probe } from '../../machine/hooks/probe.js';
import type { Report } from '../../machine/report/report.js';
import type { Profile } from '../../tools/monitors/memprofile/memprofile.js';
import { withExecutable } from '../compile.js';
import { tallyFindings } from '../text/finding.js';
import {
  SYSROOT_OPTION,
  addMachineOptions,
  assignment,
  machineFrom,
  numeric,
  repeated,
  type MachineFlags,
} from '../machine-options.js';
import { outputFile } from '../output-file.js';
import { Progress } from '../progress.js';
import { onStopSignal } from '../stop-signals.js';
import { describeEnding, describeEvidenceOf, describeFigures } from '../text/summary.js';
import { STDIN, paint, say, sayPlainly } from '../terminal.js';
import { addToolOptions, sayFinding, toolsFrom, type ToolFlags } from '../tool-options.js';
import { SPEECH } from './gdb-option.js';
import { addServeOptions, withStart, type ServeFlags, type Start } from './serve-option.js';

export interface RunFlags
  extends
    MachineFlags,
    ServeFlags,
    ToolFlags,
    Pick<RunOptions, 'sysroot' | 'allowRead' | 'allowWrite' | 'publish' | 'maxInstructions'> {
  readonly env?: string[];
  readonly strace?: boolean;
  readonly report?: string;
  readonly quiet?: boolean;
  readonly gdb?: number;
}

const FAULT_CAVEAT = 'The injected fault may be the true cause: DREM takes the hardware on trust.';
const NEXT_STEP =
  'To find the cause, use drem debug in place of drem run, or drem record and then drem explain.';
const ATTACHED = { stdin: STDIN, onFinding: sayFinding, onWarning: SPEECH.warn };
const TRACER: Probe = { syscall: ({ thread, text }) => sayPlainly(`[thread ${thread}] ${text}`) };

export function addRunCommand(parent: Command): void {
  const command = parent
    .command('run')
    .description('run a RISC-V Linux program, or C or C++ source, as two replicas');
  addRunOptions(command)
    .addOption(
      new Option('-g, --gdb <port>', 'wait for GDB on this port of 127.0.0.1, before the first instruction')
        .argParser(numeric('-g'))
        .conflicts('serve'),
    )
    .addHelpText('after', '\nExample:\n  drem run --pairs 8 --report run.json ./prog input.txt')
    .action((path: string, args: string[], flags: RunFlags) =>
      runCommand(path, args, flags, undefined, NEXT_STEP),
    );
}

export function addRunOptions(command: Command): Command {
  command
    .argument('<program>', 'an executable, a program in the sysroot, or a .c, .cc, .cpp or .cxx file')
    .argument('[args...]', 'passed to the program')
    .passThroughOptions();
  addToolOptions(addMachineOptions(command))
    .option(...SYSROOT_OPTION)
    .option(
      '-E, --env <var=value>',
      "set a variable in the guest's environment; repeatable",
      repeated(String),
    )
    .option('--strace', 'print each system call')
    .option('--allow-read <dir>', 'let the guest read a host directory; repeatable', repeated(String))
    .option(
      '--allow-write <dir>',
      'let the guest read and write a host directory; repeatable',
      repeated(String),
    )
    .option(
      '--publish <port>',
      "open a guest's TCP port on 127.0.0.1; repeatable",
      repeated(numeric('--publish')),
    )
    .option(
      '--max-instructions <n>',
      'stop after this many leader instructions',
      numeric('--max-instructions'),
    )
    .option('--report <file>', 'write the report as JSON, whatever the outcome')
    .option('-q, --quiet', 'print no summary when the program exits by itself');
  return addServeOptions(command);
}

/** Calls `run` with the options, to which it may add. */
export type Launch = (options: RunOptions, run: (options: RunOptions) => Promise<Report>) => Promise<Report>;

export async function runCommand(
  path: string,
  args: string[],
  flags: RunFlags,
  launch: Launch = (options, run) => run(options),
  /** What to try after an alarm or a crash. */
  nextStep?: string,
): Promise<void> {
  const { sysroot, allowRead, allowWrite, publish, maxInstructions } = flags;
  const options = {
    ...machineFrom(flags),
    args,
    sysroot,
    allowRead,
    allowWrite,
    publish,
    maxInstructions,
    env: environmentFrom(flags.env ?? []),
    probes: flags.strace ? [TRACER] : [],
    tools: await toolsFrom(flags),
  };
  const writeReport =
    flags.report === undefined ? undefined : outputFile(flags.report, 'report', [path, flags.config]);
  const report = await withExecutable(path, (program) =>
    withStart(flags, (start) =>
      launch({ ...options, ...program }, (final) =>
        flags.gdb === undefined ? runAttached(final, start) : runForGdb(final, flags.gdb),
      ),
    ),
  );
  const profile = report.tools.memprofile as Profile | undefined;
  if (profile && !flags.quiet) sayPlainly((await import('../text/profile.js')).describeProfile(profile));
  const caveat = flags.inject && report.divergence ? [FAULT_CAVEAT] : [];
  const advice =
    nextStep && !flags.quiet && !flags.inject && (report.divergence ?? report.crash) ? [nextStep] : [];
  sayEnding(report, [...caveat, ...advice, ...describeFigures(report)], flags.quiet);
  writeReport?.(`${JSON.stringify(report, null, 2)}\n`);
  process.exitCode = report.exitCode;
}

/** Says how a run ended, and then `figures`. */
export function sayEnding(report: Report, figures: readonly string[], quiet = false): void {
  if (report.outcome === 'exited' && quiet) return;
  const evidence = quiet ? [] : describeEvidenceOf(report);
  const [headline, ...details] = describeEnding(report);
  say(report.outcome === 'exited' ? headline : paint('red', headline));
  for (const line of [...details, ...evidence, ...tallyFindings(report.findings), ...figures])
    sayPlainly(`  ${line}`);
}

/** As in qemu, one -E may set several variables, separated by commas. */
function environmentFrom(settings: readonly string[]): Record<string, string> {
  const single = settings.flatMap((text) => text.split(/,(?=[A-Za-z_]\w*=)/));
  return Object.fromEntries(single.map((text) => assignment('-E', text, 'OMP_NUM_THREADS=4')));
}

/** A stopped run has no event loop to hear a signal with, so signals keep their default action. */
async function runForGdb(options: RunOptions, port: number): Promise<Report> {
  const { runUnderGdb } = await import('../../debugger/gdb/serve-live.js');
  const { stdout, stderr } = process;
  return runUnderGdb({ ...options, ...ATTACHED, stdout, stderr }, { ...SPEECH, port });
}

/** Runs on this process's standard streams, until the program ends or the user interrupts it. */
async function runAttached(options: RunOptions, start: Start): Promise<Report> {
  const progress = new Progress();
  const run = start({
    ...options,
    ...ATTACHED,
    stdout: progress.output(process.stdout),
    stderr: progress.output(process.stderr),
  });
  const hideProgress = progress.follow(run);
  const stopListening = onStopSignal(() => run.stop());
  try {
    return await run.report;
  } finally {
    hideProgress();
    stopListening();
  }
}
