/** The options of `drem litmus`. What it does is loaded only when it runs. */
import type { Command } from 'commander';
import { MEMORY_MODELS } from '../../chip/core.js';
import { addConfigOptions, numeric } from '../machine-options.js';
import type { LitmusFlags } from './litmus-run.js';

export function addLitmusCommand(parent: Command): void {
  const command = parent
    .command('litmus')
    .description('run litmus tests of the memory model, and count their outcomes')
    .argument('<file...>', 'RISC-V .litmus files in the format of the herd tools, or folders of them')
    .option('--memory-model <model>', `${MEMORY_MODELS.join(', ')} (default: sc)`)
    .option('--runs <n>', 'of each test (default: 1000)', numeric('--runs'))
    .option('--seed <n>', 'decides the timing of the runs (default: 1)', numeric('--seed'))
    .option('--mode <mode>', 'single, or drem to have followers replay every run too (default: single)');
  addConfigOptions(command)
    .addHelpText('after', '\nExample:\n  drem litmus --memory-model tso SB.litmus')
    .action(async (paths: string[], flags: LitmusFlags) =>
      (await import('./litmus-run.js')).litmusCommand(paths, flags),
    );
}
