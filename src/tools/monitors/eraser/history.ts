/**
 * What shadow memory holds for each aligned 8 bytes: Eraser's state and last thread, and up to four accesses with
 * their locksets. A race is two of those that conflict, are not ordered, and have no lock in common.
 */
import { lowestBit } from '../../../common/bits.js';
import { PAGE_BYTES } from '../../../memory/frames.js';
import type { ShadowMap } from '../shadow/shadow-map.js';
import { commonLock, type Lockset } from './locksets.js';
import type { Ordering, ThreadOrder } from './ordering.js';
import { VectorClock } from './vector-clock.js';

export const WORD_BYTES = 8;

export const STATES = ['virgin', 'exclusive', 'shared', 'sharedModified'] as const;
const [VIRGIN, EXCLUSIVE, SHARED, SHARED_MODIFIED] = STATES.keys();

/** What an access does to an atomic variable, as bits. */
export const ATOMIC = { reads: 1, writes: 2, acquires: 4, releases: 8 } as const;

const CELLS = 4;
/** A word's tags in `marks`: one for each cell, and then these. In `times` each cell has an epoch and a lockset. */
const WORD = { state: 4, lastThread: 5, atomicBytes: 6, dropped: 7 } as const;
/** A cell's mark is its bytes, whether it wrote, and its site. 0 is an empty cell. */
const BYTES = 0xff;
const WROTE = 0x100;
const SITE_SHIFT = 9;

/** An access as it was when it retired. Under total store order it reaches memory later. */
export interface Visit {
  isWrite: boolean;
  site: number;
  epoch: number;
  lockset: Lockset;
}

export class History {
  /** How many words have entered each state. */
  readonly entered = STATES.map(() => 0);
  /** For each word that holds an atomic variable, all that came before a write to it. */
  private readonly atomics = new Map<number, VectorClock>();

  constructor(
    private readonly marks: ShadowMap,
    private readonly times: ShadowMap,
    private readonly ordering: Ordering,
    private readonly onRace: (address: number, visit: Visit, earlier: Visit) => void,
  ) {}

  /** The memory is being used for something new. */
  forget(address: number, sizeBytes: number): void {
    const start = address - (address % WORD_BYTES);
    this.marks.fill(start, Math.ceil((address + sizeBytes - start) / WORD_BYTES) * WORD_BYTES, 0);
  }

  holdsAtomic(word: number, bytes: number): boolean {
    return (this.marks.get(word + WORD.atomicBytes) & bytes) !== 0;
  }

  /** Once a variable has been accessed atomically, every access to it is. A relaxed one orders only with a fence's help. */
  synchronise(order: ThreadOrder, word: number, bytes: number, effects: number): void {
    const atomicBytes = this.marks.get(word + WORD.atomicBytes);
    let clock = atomicBytes === 0 ? undefined : this.atomics.get(word);
    if (clock === undefined) this.atomics.set(word, (clock = new VectorClock()));
    this.marks.set(word + WORD.atomicBytes, atomicBytes | bytes);
    if (effects & ATOMIC.acquires) order.clock.join(clock);
    else if (effects & ATOMIC.reads) order.seen.join(clock);
    if (effects & ATOMIC.releases) order.release(clock);
    else if (effects & ATOMIC.writes) clock.join(order.fenced);
  }

  /** Bytes have been written by code that is not checked, so what came before says nothing about them. */
  overwrite(word: number, bytes: number): void {
    for (let cell = 0; cell < CELLS; cell++)
      if (this.marks.get(word + cell) & bytes) this.marks.set(word + cell, 0);
  }

  visit(order: ThreadOrder, word: number, bytes: number, visit: Visit): void {
    const marks = this.marks.tagsOfPage(word);
    const times = this.times.tagsOfPage(word);
    const at = word & (PAGE_BYTES - 1);
    const { isWrite, lockset } = visit;
    const isExclusive = this.advance(marks, at, order.thread, isWrite) === EXCLUSIVE;
    // The write that this access depends on may be one that there was no room for.
    for (let i = 0; marks[at + WORD.dropped] !== 0 && !isExclusive && i < lockset.holds.length; i++)
      this.ordering.follow(order, lockset.holds[i].address);

    let free = -1;
    for (let cell = CELLS - 1; cell >= 0; cell--) {
      const mark = marks[at + cell];
      let isRedundant = (mark & BYTES & ~bytes) === 0 && (isWrite || (mark & WROTE) === 0);
      if (!isExclusive && (mark & bytes) !== 0) {
        const [epoch, theirs] = [times[at + 2 * cell], this.ordering.locksets.byId[times[at + 2 * cell + 1]]];
        if (epoch > order.clock.get(theirs.thread)) {
          if (isWrite || mark & WROTE) this.conflict(order, word, bytes, visit, mark, epoch, theirs);
          isRedundant &&= isWrite;
        }
      }
      if (isRedundant) marks[at + (free = cell)] = 0;
    }
    if (free < 0) free = this.evict(marks, at, order.thread);
    marks[at + free] = (visit.site << SITE_SHIFT) | (isWrite ? WROTE : 0) | bytes;
    times[at + 2 * free] = visit.epoch;
    times[at + 2 * free + 1] = lockset.id;
  }

  /** Eraser's state machine. Returns the new state. */
  private advance(marks: Int32Array, at: number, thread: number, isWrite: boolean): number {
    const state = marks[at + WORD.state];
    let next = isWrite ? SHARED_MODIFIED : Math.max(state, SHARED);
    if (state === VIRGIN || (state === EXCLUSIVE && marks[at + WORD.lastThread] === thread)) next = EXCLUSIVE;
    if (next !== state) this.entered[next]++;
    marks[at + WORD.lastThread] = thread;
    return (marks[at + WORD.state] = next);
  }

  private conflict(
    order: ThreadOrder,
    word: number,
    bytes: number,
    visit: Visit,
    mark: number,
    epoch: number,
    lockset: Lockset,
  ): void {
    const lock = commonLock(visit.lockset, lockset);
    if (lock !== 0) return this.ordering.follow(order, lock);
    const earlier = { isWrite: (mark & WROTE) !== 0, site: mark >> SITE_SHIFT, epoch, lockset };
    this.onRace(word + lowestBit(bytes & mark), visit, earlier);
  }

  /** A read goes before a write does. Losing either can hide a race, and never makes one up. */
  private evict(marks: Int32Array, at: number, thread: number): number {
    marks[at + WORD.dropped] = 1;
    for (let i = 0; i < CELLS; i++)
      if ((marks[at + ((thread + i) % CELLS)] & WROTE) === 0) return (thread + i) % CELLS;
    return thread % CELLS;
  }
}
