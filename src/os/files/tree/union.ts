/**
 * Directories laid over one another. The guest's root is one: drem's own files, then the sysroot,
 * then what it may see of the host. The first layer that has a name wins, but directories merge.
 */
import { errno } from '../../errno.js';
import type { Inode } from '../inode.js';
import type { Directory, Editor, Node } from './node.js';

export class Union implements Directory {
  readonly kind = 'directory';

  constructor(private readonly layers: readonly Directory[]) {}

  get inode(): Inode {
    return (this.layers.find((layer) => layer.writable) ?? this.layers[0]).inode;
  }

  get writable(): boolean {
    return this.layers.some((layer) => layer.writable);
  }

  get veiled(): boolean {
    return this.layers.some((layer) => layer.veiled);
  }

  lookup(name: string): Node | undefined {
    const nodes = this.layers.flatMap((layer) => layer.lookup(name) ?? []);
    const directories = nodes.filter((node) => node.kind === 'directory');
    return directories.length > 1 && nodes[0] === directories[0] ? new Union(directories) : nodes.at(0);
  }

  names(): string[] {
    return [...new Set(this.layers.flatMap((layer) => layer.names()))];
  }

  edit(name: string): Editor {
    const holders = this.layers.filter((layer) => layer.lookup(name));
    if (holders.length > 1) throw errno('EBUSY');
    // The host's layer is last, and its refusal comes with a hint.
    const layer = holders.at(0) ?? this.layers.find(({ writable }) => writable);
    return (layer ?? this.layers[this.layers.length - 1]).edit(name);
  }
}
