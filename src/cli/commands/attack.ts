/** `drem attack` and its subcommands. What they do is loaded only when one of them runs. */
import type { Command } from 'commander';
import { SYSROOT_OPTION, addMachineOptions, numeric, repeated } from '../machine-options.js';
import type { MatrixFlags } from './attack-matrix.js';
import type { AttackFlags } from './attack-run.js';
import { addServeOptions } from './serve-option.js';

export function addAttackCommand(parent: Command): void {
  const attack = parent
    .command('attack')
    .description('attack deliberately flawed programs, to show what DREM stops and what it does not')
    .addHelpText('after', '\nExample:\n  drem attack run stack-smash');

  attack
    .command('list')
    .description('list the bundled scenarios')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  drem attack list --json')
    .action(async (flags: { json?: boolean }) => (await import('./attack-list.js')).listScenarios(flags));

  addServeOptions(addMachineOptions(attack.command('run')))
    .description('run a scenario unprotected and protected; the status is 1 if it does not go as expected')
    .argument('<scenario>', 'the name of a bundled scenario, or a scenario file')
    .option('--aim <replica>', 'whose addresses the attacker uses: leader, follower (default: leader)')
    .option(
      '--monitor <name>',
      'protect with a monitor too, or with --mode single alone; repeatable',
      repeated(String),
    )
    .option(...SYSROOT_OPTION)
    .option('--json', 'print JSON, with both reports')
    .addHelpText(
      'after',
      '\nExamples:\n  drem attack run one-byte-overwrite --diversity page\n  drem attack run heap-neighbour --monitor memcheck\n  drem attack run mine.json',
    )
    .action(async (name: string, flags: AttackFlags) =>
      (await import('./attack-run.js')).runScenario(name, flags),
    );

  attack
    .command('matrix')
    .description('measure a grid of attacks against no protection, a random layout, DREM and monitors')
    .option('--seeds <n>', 'runs of each attack against each defence (default: 4)', numeric('--seeds'))
    .option('--only <words>', 'measure only some attacks, as in heap,function-pointer,1')
    .option('--program <file>', 'attack another build of guests/victims/target-range.c')
    .option(...SYSROOT_OPTION)
    .option('--json', 'print JSON instead of the table')
    .option('--html <file>', 'also write a self-contained page')
    .addHelpText('after', '\nExample:\n  drem attack matrix --seeds 10 --html matrix.html')
    .action(async (flags: MatrixFlags) => (await import('./attack-matrix.js')).runMatrix(flags));
}
