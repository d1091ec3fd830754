/**
 * What a name in the guest's tree leads to. A node is good for the system call that looked it up
 * and no longer: a host node is a path, and the guest may since have put a link in the middle of it.
 */
import type { Inode } from '../inode.js';
import type { OpenFile } from '../open-file.js';

export type Node = Leaf | Symlink | Directory;

/** A regular file or a device. */
export interface Leaf {
  readonly kind: 'leaf';
  readonly inode: Inode;
  /** `path` is the canonical path that it was reached by. */
  open(path: string, flags: number): OpenFile;
}

export interface Symlink {
  readonly kind: 'symlink';
  readonly inode: Inode;
  readonly target: string;
  /** A link in /proc/self/fd leads straight to its file, which may have no name. */
  readonly shortcut?: Leaf;
}

export interface Directory {
  readonly kind: 'directory';
  readonly inode: Inode;
  /** Whether the sandbox lets the guest add names. */
  readonly writable: boolean;
  /** The host may have names here that the guest is not shown. */
  readonly veiled?: boolean;
  /** `name` is one component, and neither "." nor "..". */
  lookup(name: string): Node | undefined;
  names(): string[];
  /** The means to add, replace or remove `name`. Throws if that is not allowed. */
  edit(name: string): Editor;
}

/** Changes one directory. The caller has checked which names exist, and their kinds. */
export interface Editor {
  createFile(name: string, permissions: number, path: string, flags: number): OpenFile;
  /** For O_TMPFILE. */
  createUnnamed(permissions: number, path: string, flags: number): OpenFile;
  createDirectory(name: string, permissions: number): void;
  createSymlink(name: string, target: string): void;
  link(name: string, node: Leaf | Symlink): void;
  remove(name: string, node: Node): void;
  rename(name: string, destination: Editor, newName: string): void;
}
