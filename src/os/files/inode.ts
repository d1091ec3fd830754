/** What a file is apart from its names and its contents: type, permissions and times. */
import type { Clock } from '../clock.js';
import { errno } from '../errno.js';
import type { Attributes } from './attributes.js';
import { S_IFMT } from './constants.js';

export interface Status {
  readonly device: bigint;
  readonly number: bigint;
  /** Type and permissions. */
  readonly mode: number;
  readonly links: number;
  readonly sizeBytes: number;
  /** Nanoseconds since 1970. */
  readonly accessed: bigint;
  readonly modified: bigint;
  readonly changed: bigint;
}

export interface Inode {
  /** Only files and directories in memory can have extended attributes. */
  readonly attributes?: Attributes;
  status(): Status;
  /** Throws unless the guest has all the R_OK, W_OK and X_OK bits in `access`. */
  checkAccess(access: number): void;
  setPermissions(permissions: number): void;
  setTimes(accessed: bigint, modified: bigint): void;
}

/** Equal for all the names and open descriptions of one file. */
export function identityOf(inode: Inode): string {
  const { device, number } = inode.status();
  return `${device}:${number}`;
}

/** A file system, as `statfs` describes it. */
export interface Volume {
  readonly type: number;
  readonly totalBytes: number;
  readonly freeBytes: number;
}

/** Linux gives device numbers with major 0 to file systems that have no disk; none gets this many. */
const VIRTUAL_DEVICE = 0xfff0_00ffn;

/** Numbers and dates the inodes that exist only in the simulation. */
export class VirtualDevice {
  private inodes = 0n;

  constructor(readonly clock: Clock) {}

  nextNumber(): bigint {
    return ++this.inodes;
  }

  inode(mode: number): VirtualInode {
    return new VirtualInode(this, mode);
  }
}

export class VirtualInode implements Inode {
  attributes: Attributes | undefined = undefined;
  links = 1;
  sizeBytes = 0;
  private readonly number: bigint;
  private accessed: bigint;
  private modified: bigint;
  private changed: bigint;

  constructor(
    private readonly device: VirtualDevice,
    private mode: number,
  ) {
    this.number = device.nextNumber();
    this.accessed = this.modified = this.changed = device.clock.realtime;
  }

  status(): Status {
    const { number, mode, links, sizeBytes, accessed, modified, changed } = this;
    return { device: VIRTUAL_DEVICE, number, mode, links, sizeBytes, accessed, modified, changed };
  }

  /** The guest owns every inode, so the owner's bits decide. */
  checkAccess(access: number): void {
    if (access & ~(this.mode >> 6)) throw errno('EACCES');
  }

  setPermissions(permissions: number): void {
    this.mode = (this.mode & S_IFMT) | permissions;
    this.changed = this.device.clock.realtime;
  }

  setTimes(accessed: bigint, modified: bigint): void {
    this.accessed = accessed;
    this.modified = modified;
    this.changed = this.device.clock.realtime;
  }

  markModified(): void {
    this.modified = this.changed = this.device.clock.realtime;
  }
}
