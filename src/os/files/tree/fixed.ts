/** Directories and links that the guest cannot change. */
import { errno } from '../../errno.js';
import { S_IFDIR, S_IFLNK } from '../constants.js';
import type { VirtualDevice } from '../inode.js';
import type { Directory, Node, Symlink } from './node.js';

type Entries = Record<string, Node>;

/** Entries that change during the run are given as a function. */
export function fixedDirectory(device: VirtualDevice, entries: Entries | (() => Entries)): Directory {
  const current = typeof entries === 'function' ? entries : () => entries;
  return {
    kind: 'directory',
    inode: device.inode(S_IFDIR | 0o555),
    writable: false,
    lookup(name) {
      const nodes = current();
      return Object.hasOwn(nodes, name) ? nodes[name] : undefined;
    },
    names: () => Object.keys(current()),
    edit() {
      throw errno('EACCES');
    },
  };
}

export function symlink(device: VirtualDevice, target: string): Symlink {
  const inode = device.inode(S_IFLNK | 0o777);
  inode.sizeBytes = target.length;
  return { kind: 'symlink', inode, target };
}
