/** Waiting for any of several files, as `poll`, `select` and `epoll_wait` do. */
import { errno } from '../../errno.js';
import type { Blocking, WaitQueue, Wakeup } from '../../wait.js';
import { POLLRDHUP, READABLE, WRITABLE } from '../constants.js';
import type { OpenFile } from '../open-file.js';

export interface Interest {
  readonly file: OpenFile;
  readonly events: number;
}

/** The queues that announce `events`. Either one announces errors and hang-ups. */
export function queuesFor(file: OpenFile, events: number): WaitQueue[] {
  if (!(events & WRITABLE)) return [file.readers];
  return events & (READABLE | POLLRDHUP) ? [file.readers, file.writers] : [file.writers];
}

/** Returns the first `count` that is not zero, or zero at the deadline. A signal always gives EINTR. */
export function* whenReady(
  interests: readonly Interest[],
  count: () => number,
  reason: string,
  until: bigint | 'now' | undefined,
): Blocking<number> {
  const files = interests.map(({ file }) => file.retain());
  const on = interests.flatMap(({ file, events }) => queuesFor(file, events));
  try {
    for (let wakeup: Wakeup = 'woken'; ;) {
      for (const file of files) yield* file.settle?.() ?? [];
      const ready = count();
      if (ready > 0 || wakeup === 'timeout' || until === 'now') return ready;
      if (wakeup === 'signal') throw errno('EINTR');
      wakeup = yield { reason, on, until, external: files.some((file) => file.external) };
    }
  } finally {
    for (const file of files) file.release();
  }
}
