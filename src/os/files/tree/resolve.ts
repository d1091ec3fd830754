/**
 * Path resolution, one component at a time. The host never follows a link or a ".." for the guest:
 * both are interpreted here, inside the guest's tree, so neither can lead out of it.
 */
import { errno } from '../../errno.js';
import { NAME_MAX, PATH_MAX } from '../constants.js';
import { childOf, componentsOf } from '../names.js';
import type { Directory, Node } from './node.js';

const MAX_SYMLINKS = 40;

export interface Resolved {
  /** Canonical: absolute, with no link, "." or "..". */
  readonly path: string;
  /** Undefined if the last component does not exist. */
  readonly node: Node | undefined;
  /** The directory that holds `name`. */
  readonly parent: Directory;
  /** The last component, which is "." for the root. */
  readonly name: string;
  /** The path ended in a slash. */
  readonly wantsDirectory: boolean;
}

/** Told of a path that runs into a veiled directory before its last component. It throws. */
export type Outside = (path: string, from: Directory) => never;

/** `path` is absolute. `follow` applies to a link in the last component. */
export function resolve(root: Directory, path: string, follow: boolean, outside: Outside): Resolved {
  const trail = [{ path: '/', directory: root }];
  const pending = componentsOf(path).reverse();
  let wantsDirectory = path.endsWith('/');
  let symlinks = 0;
  let name = '.';

  while (pending.length > 0) {
    name = pending.pop() as string;
    if (name === '..' && trail.length > 1) trail.pop();
    if (name === '.' || name === '..') continue;

    const here = trail[trail.length - 1];
    const childPath = childOf(here.path, name);
    if (name.length > NAME_MAX || childPath.length >= PATH_MAX) throw errno('ENAMETOOLONG');
    const last = pending.length === 0;
    let node = here.directory.lookup(name);

    if (node?.kind === 'symlink' && (follow || !last)) {
      if (++symlinks > MAX_SYMLINKS) throw errno('ELOOP');
      if (!node.shortcut) {
        if (node.target.startsWith('/')) trail.length = 1;
        if (last && node.target.endsWith('/')) wantsDirectory = true;
        pending.push(...componentsOf(node.target).reverse());
        name = '.';
        continue;
      }
      node = node.shortcut;
    }

    if (node && node.kind !== 'directory' && (wantsDirectory || !last)) throw errno('ENOTDIR');
    if (last) return { path: childPath, node, parent: here.directory, name, wantsDirectory };
    if (node?.kind === 'directory') trail.push({ path: childPath, directory: node });
    else if (here.directory.veiled) outside([childPath, ...pending.reverse()].join('/'), here.directory);
    else throw errno('ENOENT');
  }

  const end = trail[trail.length - 1];
  return { path: end.path, node: end.directory, parent: end.directory, name, wantsDirectory };
}
