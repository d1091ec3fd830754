/** `drem litmus`. A file that cannot be run gets its message, and the others still run. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { DremError, hostReason } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import {
  LITMUS_HARDWARE,
  resolveLitmusOptions,
  runLitmus,
  type LitmusOptions,
} from '../../studies/litmus/litmus.js';
import { formatLog } from '../../studies/litmus/log.js';
import { readLitmus } from '../../studies/litmus/parser.js';
import { EXIT_STATUS } from '../../machine/report/report.js';
import { configFrom, type ConfigFlags } from '../machine-options.js';
import { print, say } from '../terminal.js';

export type LitmusFlags = ConfigFlags & Omit<LitmusOptions, 'config'>;

export async function litmusCommand(paths: readonly string[], flags: LitmusFlags): Promise<void> {
  const settings = resolveLitmusOptions({ ...flags, config: configFrom(flags, LITMUS_HARDWARE) });
  for (const path of paths) {
    for (const file of reporting(() => filesAt(path)) ?? []) {
      reporting(() => {
        const test = readLitmus(file);
        print(formatLog(test, runLitmus(test, settings)));
      });
      // Lets a closed pipe be noticed.
      await setImmediate();
      if (process.stdout.destroyed) return;
    }
  }
}

function reporting<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof DremError)) throw error;
    say(error.message, 'error');
    process.exitCode = EXIT_STATUS.error;
    return undefined;
  }
}

/** The tests under a folder. Anything else is taken for a file, and reading it will say what is wrong. */
function filesAt(path: string): string[] {
  let names: string[];
  try {
    names = readdirSync(path, { recursive: true, encoding: 'utf8' });
  } catch (error) {
    if (['ENOTDIR', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '')) return [path];
    throw new DremError(
      `Cannot list the tests in ${printable(path)}: ${hostReason(error)}.`,
      'Check the path.',
    );
  }
  const files = names.filter((name) => name.endsWith('.litmus')).sort();
  if (files.length > 0) return files.map((name) => join(path, name));
  throw new DremError(`The folder ${printable(path)} has no .litmus files.`, 'Check the path.');
}
