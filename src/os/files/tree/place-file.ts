/** A descriptor that stands for a place in the tree: an open directory, or anything opened with O_PATH. */
import { posix } from 'node:path';
import { errno } from '../../errno.js';
import type { Budget } from '../budget.js';
import type { Inode, Status } from '../inode.js';
import { OpenFile, seekWithoutEnd } from '../open-file.js';
import type { Anchor, Anchors } from './anchor.js';
import type { Node } from './node.js';

export interface DirectoryEntry {
  readonly name: string;
  readonly status: Status;
  /** The position of the entry after it. */
  readonly next: number;
}

function removedInode(status: Status): Inode {
  const gone = (): never => {
    throw errno('ENOENT');
  };
  return { status: () => ({ ...status, links: 0 }), checkAccess: gone, setPermissions: gone, setTimes: gone };
}

export class PlaceFile extends OpenFile {
  readonly anchor: Anchor;
  readonly kind: Node['kind'];
  private readonly removed: Inode;
  /** Taken at the first read, so that removing entries while listing them skips none. */
  private listing: string[] | undefined;
  private position = 0;

  constructor(
    path: string,
    flags: number,
    node: Node,
    private readonly anchors: Anchors,
    /** Counts the names that all open directories hold. */
    private readonly listed: Budget,
  ) {
    super(path, flags);
    this.kind = node.kind;
    this.removed = removedInode(node.inode.status());
    this.anchor = anchors.add(path);
  }

  get node(): Node | undefined {
    return this.anchors.visit(this.anchor);
  }

  get inode(): Inode {
    return this.node?.inode ?? this.removed;
  }

  /** The entries from the current position on, sorted by their bytes. The caller seeks past those it takes. */
  *entries(): Generator<DirectoryEntry> {
    const directory = this.node;
    if (directory?.kind !== 'directory') throw errno('ENOENT');
    if (!this.listing) {
      const names = ['.', '..'].concat(directory.names().sort());
      this.listed.take(names.length);
      this.listing = names;
    }
    for (let index = this.position; index < this.listing.length; index++) {
      const name = this.listing[index];
      const node = index > 1 ? directory.lookup(name) : index === 0 ? directory : this.parent();
      if (node) yield { name, status: node.inode.status(), next: index + 1 };
    }
  }

  override seek(offset: number, whence: number): number {
    const position = seekWithoutEnd(this.position, offset, whence);
    if (position === 0) this.forgetListing();
    return (this.position = position);
  }

  protected override tryRead(): never {
    throw errno('EISDIR');
  }

  protected override dispose(): void {
    this.anchors.delete(this.anchor);
    this.forgetListing();
  }

  private forgetListing(): void {
    this.listed.giveBack(this.listing?.length ?? 0);
    this.listing = undefined;
  }

  private parent(): Node | undefined {
    return this.anchors.visit({ path: posix.dirname(this.anchors.pathOf(this.anchor)) });
  }
}
