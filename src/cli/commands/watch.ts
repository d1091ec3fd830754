/** `drem watch`. */
import { Option, type Command } from 'commander';
import type { Client } from '../../../server/client/client.js';
import { connect } from '../../../server/client/connect.js';
import type { StartRequest } from '../../../server/protocol/requests.js';
import { oneOf } from '../../common/checks.js';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { MEMORY_MODELS } from '../../chip/core.js';
import { EXIT_STATUS } from '../../machine/report/report.js';
import { repeated } from '../machine-options.js';
import { say } from '../terminal.js';

interface WatchFlags {
  readonly json?: boolean;
  readonly run?: string;
  readonly start?: string;
  readonly monitor?: string[];
  readonly memoryModel?: string;
  readonly reconnect?: boolean;
}

type Choices = Pick<StartRequest, 'monitors' | 'memoryModel'>;

export function addWatchCommand(parent: Command): void {
  parent
    .command('watch')
    .description("print a server's events as they happen")
    .argument('<url>', 'the address that the server printed, token included')
    .option('--json', 'print every frame as a line of JSON')
    .option('--run <id>', 'follow only this run, and exit with its status')
    .addOption(
      new Option('--start <name>', 'start a scenario or workload, and follow that run').conflicts('run'),
    )
    .option('--monitor <name>', "with --start: watch for the program's bugs; repeatable", repeated(String))
    .option('--memory-model <model>', `with --start: ${MEMORY_MODELS.join(', ')}`)
    .option('--reconnect', 'when the server goes away, wait for it to return')
    .addHelpText('after', "\nExample:\n  drem watch --start stack-smash 'http://127.0.0.1:7420/?token=T'")
    .action(watchCommand);
}

async function watchCommand(url: string, flags: WatchFlags): Promise<void> {
  const choices = choicesFrom(flags);
  const { Narrator, jsonLine } = await import('./watch-lines.js');
  const client = await connect(url, { reconnect: flags.reconnect ?? false });
  const narrator = new Narrator();
  client.onFrame((frame) => {
    if (frame.type === 'ok' || frame.type === 'catalog' || frame.type === 'error') return;
    for (const line of flags.json ? [jsonLine(frame)] : narrator.lines(frame)) console.log(line);
  });
  const closed = new Promise<void>((resolve) => {
    client.onStatus(({ state, problem }) => {
      if (state === 'open' || problem) say(printable(problem ?? 'Connected again.'));
      if (state === 'closed') resolve();
    });
  });
  // The reader of the output has seen enough.
  process.stdout.once('error', () => client.close());
  try {
    const run = await subscribe(client, flags, choices);
    if (run === undefined) await closed;
    else process.exitCode = (await client.ended(run)).report?.exitCode ?? EXIT_STATUS.error;
  } catch (error) {
    throw new DremError('Cannot watch.', printable((error as Error).message));
  } finally {
    client.close();
  }
}

function choicesFrom({ start, monitor, memoryModel }: WatchFlags): Choices {
  if (start === undefined && (monitor ?? memoryModel) !== undefined)
    throw new DremError(
      '--monitor and --memory-model are for a run that this command starts.',
      'Add --start NAME.',
    );
  if (monitor?.some((name) => name.includes(':')))
    throw new DremError(
      "A server's monitors take no options.",
      'Give the name alone, or use drem run --serve.',
    );
  return {
    monitors: monitor?.join(),
    memoryModel: memoryModel === undefined ? undefined : oneOf('memory model', memoryModel, MEMORY_MODELS),
  };
}

/** Returns the run to follow, unless it is all of them. */
async function subscribe(
  client: Client,
  { run, start }: WatchFlags,
  choices: Choices,
): Promise<string | undefined> {
  if (start === undefined) return client.request({ type: 'subscribe', run }).then(() => run);
  const { workloads } = await client.list();
  return client.start(
    workloads.some(({ name }) => name === start)
      ? { ...choices, workload: start }
      : { ...choices, scenario: start },
  );
}
