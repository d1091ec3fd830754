/** `drem record`, `drem replay` and `drem log`. */
import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { DremError } from '../../common/errors.js';
import { counted, printable } from '../../common/text.js';
import type { Recorded } from '../../tools/recorders/record.js';
import { numeric } from '../machine-options.js';
import { outputFile } from '../output-file.js';
import { holdStopSignals } from '../stop-signals.js';
import { say } from '../terminal.js';
import { SPEECH, withServedReplay } from './gdb-option.js';
import { addRunOptions, runCommand, sayEnding, type RunFlags } from './run.js';

export interface RecordFlags extends RunFlags {
  readonly output: string;
  readonly recorder?: string;
  readonly embed?: boolean;
}

interface ReplayFlags {
  readonly program?: string;
  readonly gdb?: number;
  readonly followers?: boolean;
  readonly seed?: number;
  readonly report?: string;
  readonly quiet?: boolean;
}

export function addRecordingCommands(parent: Command): void {
  const record = parent
    .command('record')
    .description('run a program, and record its inputs and races so that it can be replayed')
    .requiredOption('-o, --output <file>', 'where the recording goes')
    .option('--recorder <name>', 'NAME or NAME:key=value,...; see drem tools (default: coreracer)')
    .option('--embed', 'put the executable in the recording, which then needs no other file');
  addRunOptions(record)
    .addHelpText('after', '\nExample:\n  drem record -o race.drem --seed 7 ./prog input.txt')
    .action(
      async (path: string, args: string[], flags: RecordFlags) =>
        void (await recordCommand(path, args, flags)),
    );

  parent
    .command('replay')
    .description("replay a recording: print the run's output, and exit with its status")
    .argument('<file>', 'what drem record wrote')
    .option('--program <file>', 'where the executable is, if it has moved')
    .option('--followers', 'replay the followers too, as is always done to reach a divergence')
    .option('--seed <n>', 'chooses among the orders that the log allows (default: 1)', numeric('--seed'))
    .addOption(
      new Option('--gdb <port>', 'serve the replay to GDB on this port of 127.0.0.1, forwards and backwards')
        .argParser(numeric('--gdb'))
        .conflicts('report'),
    )
    .option('--report <file>', "write the run's report as JSON")
    .option('-q, --quiet', 'print no summary when the program exits by itself')
    .addHelpText('after', '\nExample:\n  drem replay race.drem')
    .action(replayCommand);

  parent
    .command('log')
    .description('check a recording, and show what it holds')
    .argument('<file>', 'what drem record wrote')
    .option('--json', 'print it as JSON')
    .addHelpText('after', '\nExample:\n  drem log race.drem')
    .action(logCommand);
}

/** Returns where the recording is. Nothing is said of one that is not to be kept. */
export async function recordCommand(
  path: string,
  args: string[],
  flags: RecordFlags,
  isKept = true,
): Promise<string | undefined> {
  const { output, recorder } = flags;
  if (flags.report !== undefined && resolve(flags.report) === resolve(output))
    throw new DremError('The report would replace the recording.', 'Give --report and -o different paths.');
  // It refuses an output that is an input of the run.
  outputFile(output, 'recording', [path, flags.config]);
  const { record } = await import('../../tools/recorders/record.js');
  let recorded: Recorded | undefined;
  await runCommand(
    path,
    args,
    flags,
    async (options, run) => {
      // An executable that was compiled for this run does not outlast it.
      const embedProgram = flags.embed || options.program !== path;
      holdStopSignals();
      recorded = await record({ ...options, output, recorder, embedProgram }, run);
      return recorded.report;
    },
    isKept
      ? `To find the cause, give ${printable(output)} to drem explain, or to drem replay --gdb.`
      : undefined,
  );
  if (!recorded || !isKept || (flags.quiet && recorded.report.outcome === 'exited')) return recorded?.path;
  const { describeRecorded } = await import('../text/recording.js');
  say(describeRecorded(recorded));
  if (recorded.keptEarlier) say(`${printable(output)} is left as it was, since the run was interrupted`);
  return recorded.path;
}

async function replayCommand(recording: string, flags: ReplayFlags): Promise<void> {
  const { program, followers, seed: scheduleSeed, gdb } = flags;
  if (gdb !== undefined) {
    const output = (stream: 'stdout' | 'stderr', bytes: Uint8Array): void =>
      void process[stream].write(bytes);
    return withServedReplay({ recording, program, scheduleSeed, output }, gdb, ({ address, closed }) => {
      SPEECH.waiting(address);
      return closed;
    });
  }
  const writeReport =
    flags.report === undefined ? undefined : outputFile(flags.report, 'report', [recording, program]);
  const { replay } = await import('../../tools/recorders/replay/replay.js');
  const { stdout, stderr } = process;
  const { report, recorder } = await replay({ recording, program, followers, scheduleSeed, stdout, stderr });
  const replayed = `${counted(report.instructions.leader, 'instruction')} of ${counted(report.os.threads, 'thread')}`;
  const figures = [`replayed ${replayed} from the log of ${recorder}; every digest matches`];
  if (report.divergence && report.mode === 'unordered')
    figures.push(
      'The divergence is shown as it was recorded, since no log orders the followers in this mode.',
    );
  sayEnding(report, figures, flags.quiet);
  writeReport?.(`${JSON.stringify(report, null, 2)}\n`);
  process.exitCode = report.exitCode;
}

async function logCommand(path: string, flags: { readonly json?: boolean }): Promise<void> {
  const { inspectRecording } = await import('../../tools/recorders/inspect.js');
  const { describeContents } = await import('../text/recording.js');
  const contents = inspectRecording(path);
  const text = flags.json ? JSON.stringify(contents, null, 2) : describeContents(contents).join('\n');
  process.stdout.write(`${text}\n`);
}
