/** Finds a program that the user names as they would inside the sysroot: `python3`, or `/usr/bin/python3`. */
import { existsSync, lstatSync, readlinkSync } from 'node:fs';
import { join, posix } from 'node:path';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { readElf, type Elf } from './elf.js';

/** As many as Linux follows. */
const MAX_LINKS = 40;
/** Servers are there, though the guest's PATH does not list them. */
const SYSTEM_FOLDERS = ['/usr/sbin', '/sbin'];

/** A RISC-V program at that path on the host comes first. `searchPath` is the guest's PATH. */
export function findProgram(name: string, sysroot: string | undefined, searchPath: string): Elf {
  try {
    return readElf(name);
  } catch (error) {
    const isBare = !name.includes('/');
    if (sysroot === undefined || !(isBare || name.startsWith('/')) || !existsSync(sysroot)) throw error;
    const folders = [...searchPath.split(':'), ...SYSTEM_FOLDERS].filter((folder) => folder.startsWith('/'));
    for (const path of isBare ? folders.map((folder) => posix.join(folder, name)) : [name]) {
      const found = fileWithin(sysroot, path);
      if (found !== undefined) return readElf(found);
    }
    if (existsSync(name)) throw error;
    throw new DremError(
      `There is no program ${printable(name)}, here or in the sysroot ${printable(sysroot)}.`,
      'Check the name, or build a sysroot that has its package with drem sysroot.',
    );
  }
}

/** The host's path of a regular file. Links are followed as if the sysroot were the root, so none leads out of it. */
export function fileWithin(sysroot: string, path: string): string | undefined {
  const ahead = path.split('/');
  let reached = '/';
  try {
    for (let links = 0; ahead.length > 0 && links <= MAX_LINKS;) {
      const next = posix.join(reached, ahead.shift() ?? '');
      if (lstatSync(join(sysroot, next, '.')).isSymbolicLink() && next !== '/') {
        const target = readlinkSync(join(sysroot, next));
        ahead.unshift(...target.split('/'));
        if (target.startsWith('/')) reached = '/';
        links++;
      } else reached = next;
    }
    return ahead.length === 0 && lstatSync(join(sysroot, reached)).isFile()
      ? join(sysroot, reached)
      : undefined;
  } catch {
    return undefined;
  }
}
