/** `drem monitors` and its subcommands. What they do is loaded only when one of them runs. */
import type { Command } from 'commander';
import { SYSROOT_OPTION, addMachineOptions, numeric, repeated } from '../machine-options.js';
import type { CompareFlags } from './monitors-compare.js';
import type { ProfileFlags } from './monitors-profile.js';

export function addMonitorsCommand(parent: Command): void {
  const monitors = parent
    .command('monitors')
    .description("compare the designs of shadow memory, or profile a program's accesses")
    .enablePositionalOptions()
    .addHelpText(
      'after',
      '\nTo attach a monitor to a run, see drem tools.\n\nExample:\n  drem monitors compare',
    );

  const compare = monitors
    .command('compare')
    .description('measure the slowdown of four designs of shadow memory; the mode is single unless given')
    .argument(
      '[program]',
      'a RISC-V executable or a C source (default: the bundled lu, with a thread for each pair)',
    )
    .argument('[args...]')
    .passThroughOptions()
    .option(
      '--monitor <name>',
      'taint, memcheck, eraser or memprofile; repeatable (default: all)',
      repeated(String),
    );
  addMachineOptions(compare)
    .option(...SYSROOT_OPTION)
    .option('--json', 'print JSON instead of the table')
    .addHelpText('after', '\nExample:\n  drem monitors compare --monitor taint:work=4 ./prog input.txt')
    .action(async (program: string | undefined, args: string[], flags: CompareFlags) =>
      (await import('./monitors-compare.js')).compareCommand(program, args, flags),
    );

  const profile = monitors
    .command('profile')
    .description(
      "run a program under memprofile, and list its hottest words and objects; the program's output is dropped",
    )
    .argument('<program>', 'a RISC-V executable or a C source')
    .argument('[args...]')
    .passThroughOptions()
    .option('--top <n>', 'rows in each list (default: 10)', numeric('--top'));
  addMachineOptions(profile)
    .option(...SYSROOT_OPTION)
    .addHelpText('after', '\nExample:\n  drem monitors profile --top 20 ./prog input.txt')
    .action(async (program: string, args: string[], flags: ProfileFlags) =>
      (await import('./monitors-profile.js')).profileCommand(program, args, flags),
    );
}
