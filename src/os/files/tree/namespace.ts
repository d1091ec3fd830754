/** The guest's tree of names, and the rules of the calls that open, add and remove them. */
import { errno } from '../../errno.js';
import { Budget } from '../budget.js';
import {
  accessOf,
  AT_EMPTY_PATH,
  AT_FDCWD,
  AT_SYMLINK_NOFOLLOW,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NOFOLLOW,
  O_PATH,
  O_TMPFILE,
  O_TRUNC,
  R_OK,
  SETTABLE_PERMISSIONS,
  W_OK,
  X_OK,
} from '../constants.js';
import type { Descriptors } from '../descriptors.js';
import type { Hints, Intent } from '../host/hints.js';
import { childOf, isWithin } from '../names.js';
import type { OpenFile } from '../open-file.js';
import { Anchors, type Anchor } from './anchor.js';
import type { Directory, Editor, Leaf, Node } from './node.js';
import { PlaceFile } from './place-file.js';
import { resolve, type Resolved } from './resolve.js';

const MAX_LISTED_NAMES = 2 ** 21;

/** A path, and the descriptor of the directory that it starts from if it is relative. */
export type PathAt = readonly [directory: number, path: string];

type Found = Resolved & { readonly node: Node };

const isDots = ({ name }: Resolved): boolean => name === '.' || name === '..';

/** An open file as something to look at, link or open again. */
export function leafOf(file: OpenFile): Leaf {
  return { kind: 'leaf', inode: file.inode, open: (_, flags) => file.reopen(flags) };
}

export class Namespace {
  umask = 0o022;
  private readonly listed = new Budget(MAX_LISTED_NAMES, 'ENOMEM');
  private readonly anchors: Anchors;
  private readonly working: Anchor;

  constructor(
    private readonly root: Directory,
    workingDirectory: string,
    private readonly descriptors: Descriptors,
    private readonly hints: Hints,
  ) {
    this.anchors = new Anchors(root);
    this.working = this.anchors.add(workingDirectory);
  }

  get workingDirectory(): string {
    return this.anchors.pathOf(this.working);
  }

  changeDirectory(at: PathAt): void {
    const { node, path } = this.find(at, true, 'read');
    if (node.kind !== 'directory') throw errno('ENOTDIR');
    node.inode.checkAccess(X_OK);
    this.working.path = path;
  }

  /** What a path leads to. `flags` may hold AT_SYMLINK_NOFOLLOW and AT_EMPTY_PATH. */
  node([directory, path]: PathAt, flags = 0, intent: Intent = 'read'): Node {
    if (path === '' && flags & AT_EMPTY_PATH) {
      if (directory === AT_FDCWD) return this.node([directory, '.']);
      const { file } = this.descriptors.entry(directory);
      return (file instanceof PlaceFile && file.node) || leafOf(file);
    }
    return this.find([directory, path], !(flags & AT_SYMLINK_NOFOLLOW) || path.endsWith('/'), intent).node;
  }

  open(at: PathAt, requested: number, mode = 0): OpenFile {
    const flags = requested & O_PATH ? requested & (O_PATH | O_DIRECTORY | O_NOFOLLOW) : requested;
    if (flags & O_TMPFILE) return this.openUnnamed(at, flags, mode);
    if (flags & O_CREAT && flags & O_DIRECTORY) throw errno('EINVAL');
    const writes = (accessOf(flags) & W_OK) !== 0 || (flags & O_TRUNC) !== 0;
    const exclusive = flags & O_CREAT && flags & O_EXCL;
    const follow = !(flags & O_NOFOLLOW || exclusive) || at[1].endsWith('/');
    const { node, path, parent, name, wantsDirectory } =
      flags & O_CREAT ? this.resolve(at, follow, 'write') : this.find(at, follow, writes ? 'write' : 'read');

    if (!node) {
      if (wantsDirectory) throw errno('EISDIR');
      return parent.edit(name).createFile(name, this.permissions(mode), path, flags);
    }
    if (exclusive) throw errno('EEXIST');
    if (flags & O_DIRECTORY && node.kind !== 'directory') throw errno('ENOTDIR');
    if (flags & O_PATH) return new PlaceFile(path, flags, node, this.anchors, this.listed);
    if (node.kind === 'symlink') throw errno('ELOOP');
    if (node.kind === 'leaf') {
      node.inode.checkAccess(accessOf(flags) | (writes ? W_OK : 0));
      return node.open(path, flags);
    }
    if (writes || flags & O_CREAT) throw errno('EISDIR');
    node.inode.checkAccess(R_OK);
    return new PlaceFile(path, flags, node, this.anchors, this.listed);
  }

  makeDirectory(at: PathAt, mode: number): void {
    const [editor, name] = this.vacancy(at, true);
    editor.createDirectory(name, this.permissions(mode));
  }

  makeSymlink(at: PathAt, target: string): void {
    if (target === '') throw errno('ENOENT');
    const [editor, name] = this.vacancy(at, false);
    editor.createSymlink(name, target);
  }

  link(node: Node, at: PathAt): void {
    const [editor, name] = this.vacancy(at, false);
    if (node.kind === 'directory') throw errno('EPERM');
    editor.link(name, node);
  }

  remove(at: PathAt, kind: 'directory' | 'file'): void {
    const found = this.find(at, false, 'write');
    const { node, parent, name } = found;
    if (kind === 'file' && node.kind === 'directory') throw errno('EISDIR');
    if (kind === 'directory' && node.kind !== 'directory') throw errno('ENOTDIR');
    if (isDots(found)) throw errno(name === '.' ? 'EINVAL' : 'ENOTEMPTY');
    parent.edit(name).remove(name, node);
    this.anchors.moved(found.path, undefined);
  }

  rename(from: PathAt, to: PathAt, mayReplace: boolean): void {
    const source = this.find(from, false, 'write');
    const target = this.resolve(to, false, 'write');
    if (isDots(source) || isDots(target)) throw errno('EBUSY');
    if (target.node && !mayReplace) throw errno('EEXIST');
    if (source.path === target.path) return;
    if (isWithin(target.path, source.path)) throw errno('EINVAL');
    const movesDirectory = source.node.kind === 'directory';
    const ontoDirectory = target.node ? target.node.kind === 'directory' : movesDirectory;
    if (movesDirectory !== ontoDirectory) throw errno(movesDirectory ? 'ENOTDIR' : 'EISDIR');
    if (target.wantsDirectory && !movesDirectory) throw errno('ENOTDIR');

    source.parent.edit(source.name).rename(source.name, target.parent.edit(target.name), target.name);
    this.anchors.moved(target.path, undefined);
    this.anchors.moved(source.path, target.path);
  }

  private openUnnamed(at: PathAt, flags: number, mode: number): OpenFile {
    if (!(flags & O_DIRECTORY) || flags & O_CREAT || !(accessOf(flags) & W_OK)) throw errno('EINVAL');
    const { node, path } = this.find(at, true, 'write');
    if (node.kind !== 'directory') throw errno('ENOTDIR');
    const name = '#unnamed';
    return node.edit(name).createUnnamed(this.permissions(mode), `${childOf(path, name)} (deleted)`, flags);
  }

  private permissions(mode: number): number {
    return mode & SETTABLE_PERMISSIONS & ~this.umask;
  }

  /** A name that does not exist yet, and the means to create it. */
  private vacancy([directory, path]: PathAt, forDirectory: boolean): [Editor, string] {
    // A name that is taken gives EEXIST whatever it leads to, even with a slash after it.
    const bare = path.replace(/(?<=[^/])\/+$/, '');
    const { node, parent, name } = this.resolve([directory, bare], false, 'write');
    if (node) throw errno('EEXIST');
    if (bare !== path && !forDirectory) throw errno('ENOENT');
    return [parent.edit(name), name];
  }

  private find(at: PathAt, follow: boolean, intent: Intent): Found {
    const resolved = this.resolve(at, follow, intent);
    const { node, parent, path } = resolved;
    if (node) return { ...resolved, node };
    // In a veiled directory that takes new names, such as /tmp, a missing name is just missing.
    if (parent.veiled) this.hints.refuse(path, parent.writable ? 'read' : intent);
    throw errno('ENOENT');
  }

  private resolve([directory, path]: PathAt, follow: boolean, intent: Intent): Resolved {
    if (path === '') throw errno('ENOENT');
    const absolute = path.startsWith('/') ? path : childOf(this.pathOf(directory), path);
    return resolve(this.root, absolute, follow, (outside, from) =>
      this.hints.refuse(outside, from.writable ? 'read' : intent),
    );
  }

  private pathOf(directory: number): string {
    if (directory === AT_FDCWD) return this.workingDirectory;
    const { file } = this.descriptors.entry(directory);
    if (!(file instanceof PlaceFile) || file.kind !== 'directory') throw errno('ENOTDIR');
    return this.anchors.pathOf(file.anchor);
  }
}
