/** A directory in memory, such as /tmp. Nothing in it touches the host, and it is gone after the run. */
import { errno } from '../../errno.js';
import { Attributes } from '../attributes.js';
import { S_IFDIR, W_OK } from '../constants.js';
import type { VirtualInode } from '../inode.js';
import { bytesOf } from '../names.js';
import type { OpenFile } from '../open-file.js';
import { symlink } from './fixed.js';
import { MemoryFile, type MemoryVolume } from './memory-file.js';
import type { Directory, Editor, Leaf, Node, Symlink } from './node.js';

/** About what a name and an empty file cost the host, so that many of them also run out of space. */
const ENTRY_BYTES = 1024;

const costOf = (node: Node): number => ENTRY_BYTES + (node.kind === 'symlink' ? node.target.length : 0);

export class MemoryDirectory implements Directory, Editor {
  readonly kind = 'directory';
  readonly writable = true;
  readonly inode: VirtualInode;
  private readonly entries = new Map<string, Node>();

  constructor(
    private readonly volume: MemoryVolume,
    permissions: number,
  ) {
    this.inode = volume.device.inode(S_IFDIR | permissions);
    this.inode.links = 2;
    this.inode.attributes = new Attributes(volume.space);
  }

  lookup(name: string): Node | undefined {
    return this.entries.get(name);
  }

  names(): string[] {
    return [...this.entries.keys()];
  }

  edit(): Editor {
    this.inode.checkAccess(W_OK);
    return this;
  }

  createFile(name: string, permissions: number, path: string, flags: number): OpenFile {
    const file = new MemoryFile(this.volume, permissions);
    this.add(name, file);
    return file.open(path, flags);
  }

  createUnnamed(permissions: number, path: string, flags: number): OpenFile {
    return new MemoryFile(this.volume, permissions).open(path, flags);
  }

  createDirectory(name: string, permissions: number): void {
    this.add(name, new MemoryDirectory(this.volume, permissions));
  }

  createSymlink(name: string, target: string): void {
    this.add(name, symlink(this.volume.device, target));
  }

  link(name: string, node: Leaf | Symlink): void {
    if (node.kind === 'symlink') throw errno('EPERM');
    if (!(node.inode instanceof MemoryFile)) throw errno('EXDEV');
    this.add(name, node.inode);
  }

  remove(name: string, node: Node): void {
    if (node.kind === 'directory' && node.names().length > 0) throw errno('ENOTEMPTY');
    this.detach(name, node);
    if (node instanceof MemoryFile) node.freeIfUnreachable();
    else node.inode.attributes?.clear();
  }

  rename(name: string, destination: Editor, newName: string): void {
    if (!(destination instanceof MemoryDirectory)) throw errno('EXDEV');
    const [node, replaced] = [this.entries.get(name), destination.entries.get(newName)];
    // Renaming one link of a file onto another does nothing.
    if (!node || node === replaced) return;
    if (replaced) destination.remove(newName, replaced);
    this.detach(name, node);
    destination.add(newName, node);
  }

  private add(name: string, node: Node): void {
    this.volume.space.take(costOf(node));
    // A component cut from a path would keep the whole path alive.
    this.entries.set(bytesOf(name).toString('latin1'), node);
    this.count(node, 1);
  }

  private detach(name: string, node: Node): void {
    this.volume.space.giveBack(costOf(node));
    this.entries.delete(name);
    this.count(node, -1);
  }

  private count(node: Node, change: number): void {
    if (node instanceof MemoryFile) node.links += change;
    // A subdirectory's ".." is a link to this one.
    if (node.kind === 'directory') this.inode.links += change;
    this.inode.markModified();
  }
}
