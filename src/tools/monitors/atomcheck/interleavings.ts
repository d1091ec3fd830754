/**
 * AtomCheck's metadata (section 6 of the Resolve paper): for each word, each thread's last access, and the
 * other threads' accesses since. Two accesses by one thread with another's between them cannot be serialised
 * in four of the eight cases. Only conflicting accesses leave a mark, so the order of reads does not matter.
 */
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { Pages } from '../common/pages.js';
import type { Trace } from '../guest/call-stack.js';
import type { Event } from '../resolve/event.js';
import type { AccessIntent } from './intent.js';

const WORD_BYTES = 4;

export type Pattern = 'read-write-read' | 'write-write-read' | 'read-write-write' | 'write-read-write';

export interface RemoteAccess extends Trace {
  readonly thread: number;
  readonly isWrite: boolean;
}

export class LastAccess implements Trace {
  pc = 0;
  caller: Trace | undefined = undefined;
  isWrite = false;
  /** The set of the word's bytes that it touched. */
  bytes = 0;
  epoch = 0;
  phase = 0;
  /** The first access by another thread that conflicted with it, and the first such write. */
  firstConflict: RemoteAccess | undefined = undefined;
  firstWrite: RemoteAccess | undefined = undefined;

  constructor(
    readonly thread: number,
    public next: LastAccess | undefined,
  ) {}
}

export type OnTriple = (
  pattern: Pattern,
  previous: LastAccess,
  remote: RemoteAccess,
  current: Event<AccessIntent>,
) => void;

export class Interleavings {
  readonly ended = new Set<number>();
  private readonly words = new Pages(() =>
    new Array<LastAccess | undefined>(PAGE_BYTES / WORD_BYTES).fill(undefined),
  );

  constructor(private readonly onTriple: OnTriple) {}

  /** An access counts for the word that holds its first byte. */
  add(event: Event<AccessIntent>): void {
    const { address, thread, writes } = event;
    const page = this.words.obtain(address);
    const index = (address & (PAGE_BYTES - 1)) >> 2;
    const bytes = (((1 << event.sizeBytes) - 1) << (address & (WORD_BYTES - 1))) & 0xf;
    let own: LastAccess | undefined;
    let remote: RemoteAccess | undefined;
    for (let last = page[index]; last !== undefined; last = last.next) {
      if (last.thread === thread) own = last;
      else if (
        (last.bytes & bytes) !== 0 &&
        (writes ? !last.firstWrite : last.isWrite && !last.firstConflict)
      ) {
        remote ??= { thread, isWrite: writes, pc: event.pc, caller: event.caller };
        last.firstConflict ??= remote;
        if (writes) last.firstWrite = remote;
      }
    }
    if (own === undefined) own = page[index] = new LastAccess(thread, this.withoutEnded(page[index]));
    else if (own.firstConflict && (own.bytes & bytes) !== 0) this.classify(own, own.firstConflict, event);
    own.pc = event.pc;
    own.caller = event.caller;
    own.isWrite = writes;
    own.bytes = bytes;
    own.epoch = event.detail.epoch;
    own.phase = event.detail.phase;
    own.firstConflict = own.firstWrite = undefined;
  }

  discard(start: number, end: number): void {
    this.words.remove(start, end);
  }

  private classify(previous: LastAccess, first: RemoteAccess, current: Event<AccessIntent>): void {
    const { isWrite, firstWrite } = previous;
    if (isWrite && current.writes) {
      if (!first.isWrite) this.onTriple('write-read-write', previous, first, current);
    } else if (firstWrite) {
      const pattern = isWrite ? 'write-write-read' : current.writes ? 'read-write-write' : 'read-write-read';
      this.onTriple(pattern, previous, firstWrite, current);
    }
  }

  private withoutEnded(first: LastAccess | undefined): LastAccess | undefined {
    while (first && this.ended.has(first.thread)) first = first.next;
    for (let last = first; last; last = last.next)
      while (last.next && this.ended.has(last.next.thread)) last.next = last.next.next;
    return first;
  }
}
