/** The C library looks for a locale's files only when a program selects one, and cross sysroots have none. */
import { existsSync } from 'node:fs';
import { bytesOf, shown } from '../names.js';

const FOLDER = '/usr/lib/locale';
/** How glibc spells C.UTF-8 at its last try. */
const C_UTF8 = 'C.utf8';

/** What to tell the user about a read that was refused, if it was for a locale that they can supply. */
export function localeHint(path: string): string | undefined {
  const name = new RegExp(`^${FOLDER}/([^/]+)/LC_[A-Z]+$`).exec(path)?.[1];
  if (name === undefined) return undefined;
  const problem = `The program cannot select the locale ${shown(name)}, which the sysroot lacks.`;
  if (existsSync(bytesOf(path))) return `${problem} To use the host's, add --allow-read ${FOLDER}`;
  return name === C_UTF8 ? `${problem} Copy ${FOLDER}/${name} into it from a system with glibc.` : undefined;
}
