/**
 * Refusals. The guest's errno depends only on what it tried, never on what the host has. The user
 * is told which flag would have helped, once for each directory, and only if it would have.
 */
import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { errno } from '../../errno.js';
import { bytesOf, shown } from '../names.js';
import { tryOnHost } from './errors.js';
import { isKernelPath } from './grants.js';
import { localeHint } from './locale-hint.js';

export type Intent = 'read' | 'write';

const MAX_HINTS = 8;

/** What the C library looks for by itself, and does well without. */
const PROBES = [
  /^\/etc\/(ld\.so\.[a-z]+|localtime|locale\.alias|nsswitch\.conf|host\.conf|gai\.conf|resolv\.conf)$/,
  /^\/usr\/share\/(locale|locale-langpack|zoneinfo)(\/|$)/,
  /^(\/usr)?\/lib(64)?(\/(locale|gconv|tls|riscv64-linux-gnu)(\/.*)?)?$/,
  /^(\/var)?\/run\/nscd\//,
];

export class Hints {
  private readonly given = new Set<string>();

  constructor(private readonly warn: (message: string) => void) {}

  /** What the guest may not read does not exist for it; what it may not write gives EACCES. */
  refuse(path: string, intent: Intent): never {
    if (this.given.size < MAX_HINTS) this.hint(posix.resolve(path), intent);
    throw errno(intent === 'read' ? 'ENOENT' : 'EACCES');
  }

  /** For a change to the names in a directory. */
  refuseEdit(directory: string, name: string): never {
    if (this.given.size < MAX_HINTS) this.suggest(posix.join(directory, name), 'write', directory);
    throw errno('EACCES');
  }

  private hint(path: string, intent: Intent): void {
    const locale = intent === 'read' && localeHint(path);
    if (locale && !this.given.has(locale) && this.given.add(locale)) this.warn(locale);
    if (isKernelPath(path) || (intent === 'read' && PROBES.some((probe) => probe.test(path)))) return;
    const found = tryOnHost(() => statSync(bytesOf(path)));
    const parent = posix.dirname(path);
    if (found) this.suggest(path, intent, found.isDirectory() ? path : parent);
    else if (intent === 'write' && tryOnHost(() => statSync(bytesOf(parent))))
      this.suggest(path, intent, parent);
  }

  private suggest(path: string, intent: Intent, directory: string): void {
    const flag = `--allow-${intent} ${shown(directory)}`;
    if (this.given.has(flag)) return;
    this.given.add(flag);
    this.warn(`The sandbox does not let the program ${intent} ${shown(path)}. To allow it, add ${flag}`);
  }
}
