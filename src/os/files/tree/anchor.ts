/**
 * Lasting references to places in the tree: the working directory, and descriptors of directories
 * or opened with O_PATH. Each is a canonical path that is walked afresh at every use, so it can
 * never reach more than a path could. It follows the guest's own renames.
 */
import { errno } from '../../errno.js';
import { componentsOf, isWithin } from '../names.js';
import type { Directory, Node } from './node.js';

export interface Anchor {
  /** Undefined once the guest has removed it. */
  path: string | undefined;
}

export class Anchors {
  private readonly live = new Set<Anchor>();

  constructor(private readonly root: Directory) {}

  add(path: string): Anchor {
    const anchor = { path };
    this.live.add(anchor);
    return anchor;
  }

  delete(anchor: Anchor): void {
    this.live.delete(anchor);
  }

  pathOf({ path }: Anchor): string {
    if (path === undefined) throw errno('ENOENT');
    return path;
  }

  /** What is there now, following no links. */
  visit({ path }: Anchor): Node | undefined {
    if (path === undefined) return undefined;
    return componentsOf(path).reduce<Node | undefined>(
      (node, name) => (node?.kind === 'directory' ? node.lookup(name) : undefined),
      this.root,
    );
  }

  /** Records that `from` was renamed, or removed if `to` is undefined. */
  moved(from: string, to: string | undefined): void {
    for (const anchor of this.live) {
      if (anchor.path === undefined || !isWithin(anchor.path, from)) continue;
      anchor.path = to === undefined ? undefined : to + anchor.path.slice(from.length);
    }
  }
}
