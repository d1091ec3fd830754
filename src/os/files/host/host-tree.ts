/**
 * Host files as nodes of the guest's tree. Every path handed to the host is a chain of directories
 * that were just seen not to be links, and no operation follows a link in the last component.
 */
import * as fs from 'node:fs';
import { errno } from '../../errno.js';
import { accessOf, O_TRUNC, R_OK, W_OK } from '../constants.js';
import type { Inode, Status, Volume } from '../inode.js';
import { bytesOf, childOf, textOf } from '../names.js';
import type { OpenFile } from '../open-file.js';
import { RegularFile } from '../regular-file.js';
import type { Sandbox } from '../services.js';
import type { Directory, Editor, Leaf, Node, Symlink } from '../tree/node.js';
import { onHost } from './errors.js';
import { isKernelPath, type Grants } from './grants.js';
import type { Hints } from './hints.js';
import { HostContents, hostTime, statusOf, type HostDescriptors } from './host-contents.js';

/** `statfs` types of proc, sysfs, cgroup, cgroup2, debugfs, tracefs, securityfs and devpts. */
const KERNEL_FILE_SYSTEMS = [
  0x9fa0, 0x62656572, 0x27e0eb, 0x63677270, 0x64626720, 0x74726163, 0x73636673, 0x1cd1,
];
const SET_ID_BITS = 0o6000;

export interface Host {
  readonly grants: Grants;
  readonly hints: Hints;
  readonly descriptors: HostDescriptors;
  /** The file systems that the guest has entered, by device. */
  readonly volumes: Map<bigint, Volume>;
  readonly onRead?: Sandbox['onHostRead'];
}

function look(path: string): fs.BigIntStats | undefined {
  return onHost(() => fs.lstatSync(bytesOf(path), { bigint: true, throwIfNoEntry: false }));
}

/** `parentDevice` saves asking about the file system where it has not changed. */
export function hostNode(host: Host, path: string, parentDevice?: bigint): Node | undefined {
  if (isKernelPath(path)) return undefined;
  host.onRead?.(bytesOf(path), 'lookup');
  const stats = look(path);
  if (!stats) return undefined;
  const inode = new HostInode(host, path, stats);
  if (stats.isSymbolicLink()) {
    return { kind: 'symlink', inode, target: onHost(() => fs.readlinkSync(bytesOf(path), 'latin1')) };
  }
  // A granted directory may hold a chroot with its own /proc mounted.
  if (stats.dev !== parentDevice) {
    const { type, bsize, blocks, bavail } = onHost(() => fs.statfsSync(bytesOf(path)));
    if (KERNEL_FILE_SYSTEMS.includes(type)) return undefined;
    host.volumes.set(stats.dev, { type, totalBytes: blocks * bsize, freeBytes: bavail * bsize });
  }
  if (stats.isDirectory()) return new HostDirectory(host, inode);
  return {
    kind: 'leaf',
    inode,
    open(name, flags) {
      // Merely opening a FIFO or a device can block the host, or act on it.
      if (!stats.isFile()) throw errno('EACCES');
      return openFile(host, path, name, flags);
    },
  };
}

/** Creates the file if `permissions` are given. */
function openFile(host: Host, path: string, name: string, flags: number, permissions?: number): OpenFile {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
  const access = accessOf(flags);
  const writes = (access & W_OK) !== 0 || (flags & O_TRUNC) !== 0;
  let hostFlags = O_NOFOLLOW | O_NONBLOCK | (writes ? (access & R_OK ? O_RDWR : O_WRONLY) : O_RDONLY);
  if (flags & O_TRUNC) hostFlags |= fs.constants.O_TRUNC;
  if (permissions !== undefined) hostFlags |= O_CREAT | O_EXCL;

  const fd = host.descriptors.add(() => fs.openSync(bytesOf(path), hostFlags, permissions));
  const close = (): void => host.descriptors.close(fd);
  try {
    const stats = onHost(() => fs.fstatSync(fd));
    if (!stats.isFile()) throw errno('EACCES');
    // The host keeps these bits when root writes, which would leave the guest's code set-user-ID.
    if (writes && stats.mode & SET_ID_BITS) onHost(() => fs.fchmodSync(fd, stats.mode & 0o777));
  } catch (error) {
    close();
    throw error;
  }
  const writable = host.grants.mayWrite(path);
  const refuse = (): never => host.hints.refuse(path, 'write');
  return new RegularFile(
    name,
    flags,
    new HostContents(fd, { hostPath: textOf(path), writable, refuse, close }),
  );
}

class HostInode implements Inode {
  constructor(
    private readonly host: Host,
    readonly path: string,
    readonly stats: fs.BigIntStats,
  ) {}

  get writable(): boolean {
    return this.host.grants.mayWrite(this.path);
  }

  status(): Status {
    return statusOf(this.stats, this.writable);
  }

  checkAccess(access: number): void {
    if (access & W_OK) this.checkGranted();
    if (!this.stats.isSymbolicLink()) onHost(() => fs.accessSync(bytesOf(this.path), access));
  }

  setPermissions(permissions: number): void {
    this.checkGranted();
    if (!this.stats.isFile() && !this.stats.isDirectory()) throw errno('EOPNOTSUPP');
    onHost(() => fs.chmodSync(bytesOf(this.path), permissions));
  }

  setTimes(accessed: bigint, modified: bigint): void {
    this.checkGranted();
    onHost(() => fs.lutimesSync(bytesOf(this.path), hostTime(accessed), hostTime(modified)));
  }

  private checkGranted(): void {
    if (!this.writable) this.host.hints.refuse(this.path, 'write');
  }
}

class HostDirectory implements Directory, Editor {
  readonly kind = 'directory';

  constructor(
    private readonly host: Host,
    readonly inode: HostInode,
  ) {}

  get writable(): boolean {
    return this.inode.writable;
  }

  lookup(name: string): Node | undefined {
    return hostNode(this.host, this.pathOf(name), this.inode.stats.dev);
  }

  names(): string[] {
    this.host.onRead?.(bytesOf(this.inode.path), 'list');
    return onHost(() => fs.readdirSync(bytesOf(this.inode.path), 'latin1'));
  }

  edit(name: string): Editor {
    if (!this.writable) this.host.hints.refuseEdit(this.inode.path, name);
    const stats = look(this.pathOf(name));
    if (stats && this.host.grants.isPinned(stats)) throw errno('EBUSY');
    return this;
  }

  createFile(name: string, permissions: number, path: string, flags: number): OpenFile {
    return openFile(this.host, this.pathOf(name), path, flags, permissions);
  }

  /** Programs expect some file systems to lack O_TMPFILE, and fall back on a name. */
  createUnnamed(): never {
    throw errno('EOPNOTSUPP');
  }

  createDirectory(name: string, permissions: number): void {
    onHost(() => fs.mkdirSync(bytesOf(this.pathOf(name)), permissions));
  }

  createSymlink(name: string, target: string): void {
    onHost(() => fs.symlinkSync(bytesOf(target), bytesOf(this.pathOf(name))));
  }

  link(name: string, { inode }: Leaf | Symlink): void {
    // A second name in a writable directory would make a read-only file writable.
    if (!(inode instanceof HostInode) || !inode.writable) throw errno('EXDEV');
    // Some hosts would link what a symbolic link points to.
    if (!inode.stats.isFile()) throw errno('EPERM');
    onHost(() => fs.linkSync(bytesOf(inode.path), bytesOf(this.pathOf(name))));
  }

  remove(name: string, node: Node): void {
    const remove = node.kind === 'directory' ? fs.rmdirSync : fs.unlinkSync;
    onHost(() => remove(bytesOf(this.pathOf(name))));
  }

  rename(name: string, destination: Editor, newName: string): void {
    if (!(destination instanceof HostDirectory)) throw errno('EXDEV');
    onHost(() => fs.renameSync(bytesOf(this.pathOf(name)), bytesOf(destination.pathOf(newName))));
  }

  private pathOf(name: string): string {
    return childOf(this.inode.path, name);
  }
}
