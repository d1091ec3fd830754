/** `--serve`, for the commands that run something themselves. */
import { Option, type Command } from 'commander';
import type { Stage } from '../../../server/shell/stage.js';
import { printable } from '../../common/text.js';
import { start } from '../../machine/run.js';
import { numeric } from '../machine-options.js';
import { say } from '../terminal.js';

export interface ServeFlags {
  readonly serve?: boolean;
  readonly servePort?: number;
  readonly serveToken?: string;
}

export type Start = Stage['start'];

export function addServeOptions(command: Command): Command {
  const detail = (flags: string, description: string): Option =>
    new Option(flags, description).implies({ serve: true });
  return command
    .option('--serve', 'show the run in the dashboard; it begins when someone is watching')
    .addOption(
      detail('--serve-port <n>', 'serve on this port (default: any free one)').argParser(
        numeric('--serve-port'),
      ),
    )
    .addOption(detail('--serve-token <token>', 'what watchers must present (default: random)'));
}

/** Calls `use` with the way to start runs: the usual one, or with `--serve` one that shows them. */
export async function withStart<Result>(
  flags: ServeFlags,
  use: (start: Start) => Promise<Result>,
): Promise<Result> {
  if (!flags.serve) return use(start);
  const { Stage } = await import('../../../server/shell/stage.js');
  const where = { port: flags.servePort ?? 0, token: flags.serveToken };
  const stage = await Stage.open(where, (message) => say(printable(message), 'warning'));
  let announced = false;
  try {
    return await use((options, staging) => {
      const run = stage.start(options, staging);
      if (!announced) say(`waiting for a browser, or drem watch, to open ${stage.url}`);
      announced = true;
      return run;
    });
  } finally {
    await stage.close();
  }
}
