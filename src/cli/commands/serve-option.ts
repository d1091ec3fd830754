/** `--serve`, for the commands that run something themselves. */
import { Option, type Command } from 'commander';
import type { Stage } from '../../../server/shell/stage.js';
import type { AttackOptions, AttackResult } from '../../attacks/attack.js';
import type { Scenario } from '../../attacks/scenario.js';
import { printable } from '../../common/text.js';
import type { RunOptions } from '../../machine/options.js';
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

type RunAttack = (scenario: Scenario, options: AttackOptions) => Promise<AttackResult>;

/** The same for attacks. One that takes many guesses is shown once, with the right guess. */
export async function withRunAttack<Result>(
  flags: ServeFlags,
  use: (runAttack: RunAttack) => Promise<Result>,
): Promise<Result> {
  const { prepareAttack, runAttack } = await import('../../attacks/attack.js');
  if (!flags.serve) return use(runAttack);
  return withStart(flags, (start) =>
    use(async (scenario, options) => {
      const attack = await prepareAttack(scenario, options);
      const unheard = { ...options, stdout: undefined, stderr: undefined, onWarning: undefined, probes: [] };
      const repeat = async (): Promise<RunOptions> => (await prepareAttack(scenario, unheard)).options;
      return attack.judge(await start(attack.options, { scenario, attack, repeat }).report);
    }),
  );
}
