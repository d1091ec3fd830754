/**
 * An open file description: what descriptors refer to, and share when duplicated. A subclass says
 * what can be transferred right now; waiting for more is done here, once for every kind of file.
 */
import { Errno, errno } from '../errno.js';
import { WaitQueue, waitFor, type Blocking } from '../wait.js';
import { O_NONBLOCK, READABLE, SEEK_CUR, SEEK_SET, WRITABLE } from './constants.js';
import type { Inode } from './inode.js';
import { shown } from './names.js';

/** Where a read puts its bytes. `write` may throw EFAULT, so input is consumed only afterwards. */
export interface Sink {
  readonly capacity: number;
  /** The follower gets the same bytes, unless it is given its own. */
  write(bytes: Uint8Array, forFollower?: Uint8Array): void;
}

/** Limits on one call's waiting, besides O_NONBLOCK. */
export interface Patience {
  readonly dontWait?: boolean;
  readonly until?: bigint;
}

const MAX_POSITION = 2 ** 31 - 1;

/** The new position in a file that has no size to seek from, such as a directory. */
export function seekWithoutEnd(position: number, offset: number, whence: number): number {
  const target = whence === SEEK_CUR ? position + offset : offset;
  if ((whence !== SEEK_SET && whence !== SEEK_CUR) || target < 0 || target > MAX_POSITION)
    throw errno('EINVAL');
  return target;
}

export abstract class OpenFile {
  /** Woken when there is news for readers, and for writers. A hang-up wakes both. */
  readonly readers = new WaitQueue();
  readonly writers = new WaitQueue();
  /** Woken once, when the last reference goes. */
  readonly closed = new WaitQueue();
  abstract readonly inode: Inode;
  private references = 1;

  constructor(
    /** What its link in /proc/self/fd says. */
    readonly name: string,
    public flags: number,
  ) {}

  /** Whether the host can make it ready. */
  get external(): boolean {
    return false;
  }

  /** Whether what is written stays inside the guest. Only then may the replicas write different bytes. */
  get staysInside(): boolean {
    return false;
  }

  /** The POLL bits that hold now. */
  poll(): number {
    return READABLE | WRITABLE;
  }

  /** Freezes the machine until `poll` no longer depends on the host's timing, where that is possible. */
  settle?(wantedBytes?: number): Blocking<void>;

  /** The bytes that a read would find, for FIONREAD. */
  unreadBytes(): number {
    throw errno('ENOTTY');
  }

  seek(_offset: number, _whence: number): number {
    throw errno('ESPIPE');
  }

  /** Opens it again by way of /proc/self/fd. A stream has no position, so it is simply shared. */
  reopen(_flags: number): OpenFile {
    return this.retain();
  }

  *read(sink: Sink, patience: Patience = {}): Blocking<number> {
    return yield* this.attempt(() => this.tryRead(sink), 'read', patience);
  }

  /** Writes everything, unless something interrupts it. Then it reports what it wrote, if anything. */
  *write(bytes: Uint8Array, patience: Patience = {}, forFollower?: Uint8Array): Blocking<number> {
    let written = 0;
    do {
      const rest = [bytes.subarray(written), forFollower?.subarray(written)] as const;
      try {
        written += yield* this.attempt(() => this.tryWrite(...rest), 'write', patience);
      } catch (error) {
        if (written === 0 || !(error instanceof Errno)) throw error;
        break;
      }
    } while (written < bytes.length);
    return written;
  }

  retain(): this {
    this.references++;
    return this;
  }

  release(): void {
    if (--this.references > 0) return;
    this.closed.wakeAll();
    this.dispose();
  }

  /** The number of bytes moved, or undefined if the call would block. */
  protected tryRead(_sink: Sink): number | undefined {
    throw errno('EINVAL');
  }

  protected tryWrite(_bytes: Uint8Array, _forFollower?: Uint8Array): number | undefined {
    throw errno('EINVAL');
  }

  protected dispose(): void {}

  protected wakeEveryone(): void {
    this.readers.wakeAll();
    this.writers.wakeAll();
  }

  /** Repeats `operation` until it has a result. Throws EAGAIN when patience runs out. */
  protected *attempt<Result>(
    operation: () => Result | undefined,
    action: 'read' | 'write' | 'accept on',
    { dontWait, until }: Patience,
  ): Blocking<Result> {
    let result = operation();
    if (result === undefined && !dontWait && !(this.flags & O_NONBLOCK)) {
      const wait = {
        reason: `a chance to ${action} ${shown(this.name)}`,
        on: [action === 'write' ? this.writers : this.readers],
        until,
        external: this.external,
      };
      // Another thread may close the descriptor meanwhile. As on Linux, the call keeps the file open.
      this.retain();
      try {
        const done = (): boolean => (result ??= operation()) !== undefined;
        yield* waitFor(done, wait, until === undefined ? 'ERESTARTSYS' : 'EINTR');
      } finally {
        this.release();
      }
    }
    if (result === undefined) throw errno('EAGAIN');
    return result;
  }
}
