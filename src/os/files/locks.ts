/** `flock` locks. They belong to open files, so they can conflict within one process. They are not the host's. */
import { errno } from '../errno.js';
import { WaitQueue, waitFor, type Blocking } from '../wait.js';
import { identityOf } from './inode.js';
import { shown } from './names.js';
import type { OpenFile } from './open-file.js';

interface Lock {
  readonly identity: string;
  readonly exclusive: boolean;
  readonly unsubscribe: () => void;
}

export class Locks {
  private readonly held = new Map<OpenFile, Lock>();
  private readonly released = new WaitQueue();

  /** As on Linux, a lock that the file already has is dropped first. */
  *lock(file: OpenFile, exclusive: boolean, wait: boolean): Blocking<void> {
    const identity = identityOf(file.inode);
    const conflicts = (lock: Lock): boolean => lock.identity === identity && (exclusive || lock.exclusive);
    const free = (): boolean => ![...this.held].some(([holder, lock]) => holder !== file && conflicts(lock));
    this.unlock(file);
    if (!wait && !free()) throw errno('EAGAIN');
    file.retain();
    try {
      yield* waitFor(free, { reason: `a lock on ${shown(file.name)}`, on: [this.released] });
      this.unlock(file);
      this.held.set(file, {
        identity,
        exclusive,
        unsubscribe: file.closed.subscribe(() => this.unlock(file)),
      });
    } finally {
      file.release();
    }
  }

  unlock(file: OpenFile): void {
    this.held.get(file)?.unsubscribe();
    if (this.held.delete(file)) this.released.wakeAll();
  }
}
