/** An epoll instance: files being watched, each level-triggered, edge-triggered or one-shot. */
import { errno } from '../../errno.js';
import type { Word } from '../../replicas.js';
import type { Blocking } from '../../wait.js';
import type { Budget } from '../budget.js';
import { POLLERR, POLLHUP, READABLE } from '../constants.js';
import type { VirtualDevice } from '../inode.js';
import type { OpenFile } from '../open-file.js';
import { AnonymousFile } from './anonymous-file.js';
import { queuesFor } from './readiness.js';

const EPOLLONESHOT = 1 << 30;
const EPOLLET = 1 << 31;

export interface EpollEvent {
  readonly events: number;
  /** Often a pointer, so each replica gets its own back. */
  readonly data: Word;
}

interface Watch extends EpollEvent {
  readonly fd: number;
  readonly file: OpenFile;
  readonly unsubscribe: (() => void)[];
  /** Something happened since an edge-triggered watch was last reported. */
  fresh: boolean;
  /** A one-shot watch has been reported. */
  spent: boolean;
}

function eventsOf({ file, events, fresh, spent }: Watch): number {
  return fresh && !spent ? file.poll() & (events | POLLERR | POLLHUP) : 0;
}

export class Epoll extends AnonymousFile {
  /** Least recently reported first, so that a busy file cannot starve the others. */
  private readonly watches = new Set<Watch>();
  private watchers = 0;

  constructor(
    device: VirtualDevice,
    private readonly budget: Budget,
  ) {
    super(device, 'eventpoll', 0);
  }

  override get external(): boolean {
    return [...this.watches].some(({ file }) => file.external);
  }

  override poll(): number {
    return [...this.watches].some(eventsOf) ? READABLE : 0;
  }

  override *settle(): Blocking<void> {
    for (const { file } of [...this.watches]) yield* file.settle?.() ?? [];
  }

  add(fd: number, file: OpenFile, event: EpollEvent): void {
    if (this.find(fd, file)) throw errno('EEXIST');
    // One level of nesting rules out cycles.
    if (file instanceof Epoll && (this.watchers > 0 || file.watchesAnother)) throw errno('ELOOP');
    this.budget.take(1);
    const watch: Watch = { ...event, fd, file, unsubscribe: [], fresh: true, spent: false };
    const onNews = (): void => {
      watch.fresh = true;
      this.readers.wakeAll();
    };
    watch.unsubscribe.push(
      ...queuesFor(file, event.events).map((queue) => queue.subscribe(onNews)),
      file.closed.subscribe(() => this.drop(watch)),
    );
    if (file instanceof Epoll) file.watchers++;
    this.watches.add(watch);
    this.readers.wakeAll();
  }

  modify(fd: number, file: OpenFile, event: EpollEvent): void {
    this.remove(fd, file);
    this.add(fd, file, event);
  }

  remove(fd: number, file: OpenFile): void {
    const watch = this.find(fd, file);
    if (!watch) throw errno('ENOENT');
    this.drop(watch);
  }

  /** Hands up to `limit` events to `report`, which may throw EFAULT and then loses none. */
  collect(limit: number, report: (events: EpollEvent[]) => void): number {
    const ready = [...this.watches].filter(eventsOf).slice(0, limit);
    if (ready.length > 0) report(ready.map((watch) => ({ events: eventsOf(watch), data: watch.data })));
    for (const watch of ready) {
      watch.fresh = !(watch.events & EPOLLET);
      watch.spent = (watch.events & EPOLLONESHOT) !== 0;
      this.watches.delete(watch);
      this.watches.add(watch);
    }
    return ready.length;
  }

  protected override dispose(): void {
    for (const watch of this.watches) this.drop(watch);
  }

  private get watchesAnother(): boolean {
    return [...this.watches].some(({ file }) => file instanceof Epoll);
  }

  /** A watch outlives its descriptor while a duplicate is open, so the number alone does not name it. */
  private find(fd: number, file: OpenFile): Watch | undefined {
    return [...this.watches].find((watch) => watch.fd === fd && watch.file === file);
  }

  private drop(watch: Watch): void {
    for (const unsubscribe of watch.unsubscribe) unsubscribe();
    if (watch.file instanceof Epoll) watch.file.watchers--;
    this.watches.delete(watch);
    this.budget.giveBack(1);
  }
}
