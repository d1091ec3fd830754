/** Finds the files that ship with drem, whether it runs from its sources or from `dist`. */
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) || folder === dirname(folder)
    ? folder
    : findRoot(dirname(folder));
}

const ROOT = findRoot(dirname(fileURLToPath(import.meta.url)));

export const packageFile = (...path: string[]): string => join(ROOT, ...path);

/** The path of a prebuilt guest. */
export const bundledGuest = (name: string): string => packageFile('guests', 'bin', name);
