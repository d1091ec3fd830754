/** `drem config`. */
import type { Command } from 'commander';
import { addConfigOptions, configFrom, type ConfigFlags } from '../machine-options.js';

export function addConfigCommand(parent: Command): void {
  addConfigOptions(parent.command('config'))
    .description('print the hardware parameters as JSON that --config accepts')
    .addHelpText('after', '\nExample:\n  drem config --set l1d.sizeBytes=32768 > big-l1.json')
    .action((flags: ConfigFlags) => console.log(JSON.stringify(configFrom(flags), null, 2)));
}
