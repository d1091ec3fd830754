/** What eventfd, timerfd and epoll descriptors have in common: no name in the tree, and 8-byte counts. */
import { errno } from '../../errno.js';
import { O_NONBLOCK, O_RDWR } from '../constants.js';
import type { Inode, VirtualDevice } from '../inode.js';
import { OpenFile, type Sink } from '../open-file.js';

export const COUNT_BYTES = 8;

export abstract class AnonymousFile extends OpenFile {
  readonly inode: Inode;

  constructor(device: VirtualDevice, kind: string, flags: number) {
    super(`anon_inode:[${kind}]`, O_RDWR | (flags & O_NONBLOCK));
    this.inode = device.inode(0o600);
  }

  /** Hands over a count. False if it is zero, which a read waits on. */
  protected deliver(sink: Sink, count: bigint): boolean {
    if (sink.capacity < COUNT_BYTES) throw errno('EINVAL');
    if (count === 0n) return false;
    const bytes = Buffer.alloc(COUNT_BYTES);
    bytes.writeBigUInt64LE(BigInt.asUintN(64, count));
    sink.write(bytes);
    return true;
  }
}
