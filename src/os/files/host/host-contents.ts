/** Regular host files that the guest has open. */
import * as fs from 'node:fs';
import { errno } from '../../errno.js';
import { W_OK } from '../constants.js';
import type { Status } from '../inode.js';
import type { Contents } from '../regular-file.js';
import { onHost, tryOnHost } from './errors.js';

/** Reading a file changes its access time, so that is shown only where the guest can set it. */
export function statusOf(stats: fs.BigIntStats, writable: boolean): Status {
  return {
    device: stats.dev,
    number: stats.ino,
    mode: Number(stats.mode),
    links: Number(stats.nlink),
    sizeBytes: Number(stats.size),
    accessed: writable ? stats.atimeNs : stats.mtimeNs,
    modified: stats.mtimeNs,
    changed: stats.ctimeNs,
  };
}

/** A time as node:fs takes it, which keeps microseconds. Half of one keeps rounding from losing it. */
export function hostTime(nanoseconds: bigint): string {
  return String((Number(nanoseconds / 1000n) + 0.5) / 1e6);
}

export interface HostOrigin {
  readonly hostPath?: string;
  readonly writable: boolean;
  /** Throws the sandbox's refusal of a change. */
  refuse(): never;
  /** Called once, when the guest has finished with the descriptor. */
  close(): void;
}

export class HostContents implements Contents {
  private references = 0;

  constructor(
    private readonly fd: number,
    private readonly origin: HostOrigin,
  ) {}

  get hostPath(): string | undefined {
    return this.origin.hostPath;
  }

  get sizeBytes(): number {
    return onHost(() => fs.fstatSync(this.fd)).size;
  }

  status(): Status {
    return statusOf(
      onHost(() => fs.fstatSync(this.fd, { bigint: true })),
      this.origin.writable,
    );
  }

  checkAccess(access: number): void {
    if (access & W_OK && !this.origin.writable) this.origin.refuse();
  }

  setPermissions(permissions: number): void {
    this.checkAccess(W_OK);
    onHost(() => fs.fchmodSync(this.fd, permissions));
  }

  setTimes(accessed: bigint, modified: bigint): void {
    this.checkAccess(W_OK);
    onHost(() => fs.futimesSync(this.fd, hostTime(accessed), hostTime(modified)));
  }

  readAt(offset: number, length: number): Uint8Array {
    const bytes = new Uint8Array(Math.max(0, Math.min(length, this.sizeBytes - offset)));
    let filled = 0;
    while (filled < bytes.length) {
      const count = onHost(() => fs.readSync(this.fd, bytes, filled, bytes.length - filled, offset + filled));
      if (count === 0) break;
      filled += count;
    }
    return bytes.subarray(0, filled);
  }

  writeAt(offset: number, bytes: Uint8Array): number {
    return onHost(() => fs.writeSync(this.fd, bytes, 0, bytes.length, offset));
  }

  resize(sizeBytes: number): void {
    onHost(() => fs.ftruncateSync(this.fd, sizeBytes));
  }

  sync(): void {
    onHost(() => fs.fsyncSync(this.fd));
  }

  retain(): void {
    this.references++;
  }

  release(): void {
    if (--this.references === 0) this.origin.close();
  }
}

/** Every host descriptor opened for the guest, so that there is a limit and none outlives the run. */
export class HostDescriptors {
  private readonly open = new Set<number>();

  constructor(private readonly limit: number) {}

  add(open: () => number): number {
    if (this.open.size >= this.limit) throw errno('ENFILE');
    const fd = onHost(open);
    this.open.add(fd);
    return fd;
  }

  close(fd: number): void {
    if (this.open.delete(fd)) tryOnHost(() => fs.closeSync(fd));
  }

  closeAll(): void {
    for (const fd of this.open) this.close(fd);
  }
}
