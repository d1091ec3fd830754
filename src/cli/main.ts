#!/usr/bin/env node
/** The `drem` executable. */
import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError } from 'commander';
import { DremError } from '../common/errors.js';
import { packageFile } from '../common/package-files.js';
import { printable } from '../common/text.js';
import { EXIT_STATUS } from '../machine/report/report.js';
import { addAttackCommand } from './commands/attack.js';
import { addBenchCommand } from './commands/bench.js';
import { addConfigCommand } from './commands/config.js';
import { addDebugCommands } from './commands/debug.js';
import { addDemoCommand } from './commands/demo.js';
import { addDoctorCommand } from './commands/doctor.js';
import { addFaultsCommand } from './commands/faults.js';
import { addLitmusCommand } from './commands/litmus.js';
import { addMonitorsCommand } from './commands/monitors.js';
import { addRecordingCommands } from './commands/recording.js';
import { addRunCommand } from './commands/run.js';
import { addServeCommand } from './commands/serve.js';
import { addSysrootCommand } from './commands/sysroot.js';
import { addToolsCommand } from './commands/tools.js';
import { addWatchCommand } from './commands/watch.js';
import { guardStandardStreams } from './standard-streams.js';
import { say } from './terminal.js';

// Most of drem's JavaScript is busy only until translated code takes over, so V8 should be slower to optimise it.
if (parseInt(process.versions.node) === 20) setFlagsFromString('--interrupt-budget=600000');

const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as Record<
  string,
  string
>;

const program = new Command('drem')
  .description(`${description}.`)
  .version(version)
  .addHelpText('after', '\nExample:\n  drem run --pairs 8 prog.c\n\nEach command has its own --help.')
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({
    outputError(text) {
      const problem = text
        .trim()
        .replace(/^error: /, '')
        .replace(/\n\((Did you mean .*)\)$/, '. $1')
        .replace(/ argument missing$/, ' needs a value')
        .split('\n')
        .map(printable)
        .join(' ');
      say(
        `${problem[0].toUpperCase()}${problem.slice(1).replace(/[^.?]$/, '$&.')} Add --help to see the usage.`,
        'error',
      );
    },
  });
addDemoCommand(program);
addRunCommand(program);
addSysrootCommand(program);
addAttackCommand(program);
addServeCommand(program);
addWatchCommand(program);
addRecordingCommands(program);
addDebugCommands(program);
addBenchCommand(program);
addLitmusCommand(program);
addMonitorsCommand(program);
addFaultsCommand(program);
addToolsCommand(program);
addConfigCommand(program);
addDoctorCommand(program);

guardStandardStreams();

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT_STATUS.error;
  if (error instanceof DremError) say(error.message, 'error');
  else if (!(error instanceof CommanderError)) {
    say(
      `This is a fault in drem itself. Please report it with the command that you ran.\n${(error as Error).stack}`,
      'error',
    );
  }
}
