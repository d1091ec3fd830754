/** The sets of locks that threads hold. A set has a number, which shadow memory keeps with each access. */

export interface Hold {
  readonly address: number;
  /** It is the read side of a reader-writer lock. */
  readonly shared: boolean;
}

/** One thread's set. A recursive mutex is in it once for each time that it is held. */
export interface Lockset {
  readonly id: number;
  readonly thread: number;
  readonly holds: readonly Hold[];
  /** The sets with one more lock, by its address, or its address plus one for the read side. */
  readonly larger: Map<number, Lockset>;
  readonly smaller: Lockset | undefined;
}

export class Locksets {
  readonly byId: Lockset[] = [];

  empty(thread: number): Lockset {
    return this.create(thread, [], undefined);
  }

  with(set: Lockset, address: number, shared: boolean): Lockset {
    const key = address + (shared ? 1 : 0);
    const larger = set.larger.get(key) ?? this.create(set.thread, [...set.holds, { address, shared }], set);
    set.larger.set(key, larger);
    return larger;
  }

  /** Locks need not be released in the order that they were taken. */
  without(set: Lockset, address: number): Lockset {
    const at = set.holds.findLastIndex((hold) => hold.address === address);
    if (at < 0) return set;
    let rest = set;
    while (rest.holds.length > at && rest.smaller) rest = rest.smaller;
    for (const hold of set.holds.slice(at + 1)) rest = this.with(rest, hold.address, hold.shared);
    return rest;
  }

  private create(thread: number, holds: readonly Hold[], smaller: Lockset | undefined): Lockset {
    const set = { id: this.byId.length, thread, holds, larger: new Map(), smaller };
    this.byId.push(set);
    return set;
  }
}

/** The address of a lock that keeps the holders of two sets apart, or 0. */
export function commonLock({ holds: left }: Lockset, { holds: right }: Lockset): number {
  for (let i = 0; i < left.length; i++) {
    for (let j = 0; j < right.length; j++)
      if (left[i].address === right[j].address && !(left[i].shared && right[j].shared))
        return left[i].address;
  }
  return 0;
}
