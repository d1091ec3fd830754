/** A file that a command writes at its end. The path is checked first, so that a long run's result is not lost. */
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { DremError, hostReason, writeRemedy } from '../common/errors.js';
import { printable } from '../common/text.js';
import { writeWholeFile } from '../common/whole-file.js';
import { holdStopSignals } from './stop-signals.js';

/** Returns the function that writes it. `inputs` are files that it must not replace. */
export function outputFile(
  path: string,
  what: string,
  inputs: readonly (string | undefined)[] = [],
): (text: string) => void {
  const attempt = (action: () => void): void => {
    try {
      action();
    } catch (error) {
      throw new DremError(
        `Cannot write the ${what} to ${printable(path)}: ${hostReason(error)}.`,
        writeRemedy(error),
      );
    }
  };
  attempt(() => {
    if (path === '' || path.endsWith('/')) throw new Error('it names no file');
    const existing = statSync(path, { throwIfNoEntry: false });
    if (!existing) return accessSync(dirname(path), constants.W_OK);
    if (existing.isDirectory()) throw new Error('it is a directory');
    const others = inputs.flatMap((input) =>
      input !== undefined && existsSync(input) ? [statSync(input)] : [],
    );
    if (others.some(({ dev, ino }) => dev === existing.dev && ino === existing.ino))
      throw new Error('it is an input of this run');
    accessSync(path, constants.W_OK);
  });
  return (text) => {
    holdStopSignals();
    attempt(() => writeWholeFile(path, text));
  };
}
