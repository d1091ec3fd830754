/** The options of `drem faults`. What it does is loaded only when it runs. */
import type { Command } from 'commander';
import { SYSROOT_OPTION, addConfigOptions, numeric, repeated } from '../machine-options.js';
import type { CampaignFlags } from './faults-campaign.js';
import type { CheckLogFlags } from './faults-check-log.js';

const EXAMPLES = `
drem tools lists the faults and the checkers. With --out, run an interrupted command again to resume it.
A program of your own should print the same however its threads are scheduled.

Examples:
  drem faults
  drem faults --runs 200 --out campaign
  drem faults --inject fence-skip --inject snoop-drop:holder=owner --check post-silicon --repeat
  drem faults --inject sb-flip ./solve -t 4`;

const LOG_EXAMPLE = `
The status is 121 if the log breaks the model.

Example:
  drem run --memory-model tso --check post-silicon:save=run.log ./program
  drem faults check-log --model sc run.log`;

export function addFaultsCommand(parent: Command): void {
  const command = parent
    .command('faults')
    .description('inject hardware faults, and count how many each checker detects')
    .argument('[program]', 'the program to run (default: generated stress tests)')
    .argument('[args...]')
    .passThroughOptions()
    .option(
      '--inject <fault>',
      'only this fault, or A+B at once; repeatable (default: all)',
      repeated(String),
    )
    .option('--check <name>', 'only this checker; repeatable (default: all)', repeated(String))
    .option('--runs <n>', 'for each fault (default: 10)', numeric('--runs'))
    .option('--seed <n>', 'of the first run (default: 1)', numeric('--seed'))
    .option('--repeat', 'let a fault fire at its own rate, not once in a run')
    .option('--rounds <n>', 'the length of the stress tests (default: 4)', numeric('--rounds'))
    .option('--pairs <n>', 'core pairs, and threads of the stress tests (default: 4)', numeric('--pairs'))
    .option('--memory-model <model>', 'sc, tso (default: tso, which every fault can strike)');
  addConfigOptions(command)
    .option(...SYSROOT_OPTION)
    .option('--out <dir>', 'keep results.json, index.html, the stress tests and finished jobs here')
    .option('--json', 'print the results as JSON, not as tables')
    .option('--workers <n>', 'jobs at once (default: one a processor)', numeric('--workers'))
    .addHelpText('after', EXAMPLES)
    .action(async (program: string | undefined, args: string[], flags: CampaignFlags) =>
      (await import('./faults-campaign.js')).campaignCommand(
        program === undefined ? [] : [program, ...args],
        flags,
      ),
    );
  command
    .command('check-log')
    .description('check a log that post-silicon saved against a memory model')
    .argument('<file>')
    .option('--model <model>', 'sc, tso, rmo (default: that of the run)')
    .option('--json', 'print the verdict as JSON')
    .addHelpText('after', LOG_EXAMPLE)
    .action(async (file: string, flags: CheckLogFlags) =>
      (await import('./faults-check-log.js')).checkLogCommand(file, flags),
    );
}
