/**
 * The memory order that the hardware's commit signals imply (Loewenstein et al., sections 4 and 5). A signal
 * says only that something committed. What a store writes comes from the reference, and what a load should
 * return comes from golden memory and the core's own queued stores.
 */
import type { Placement } from '../../../memory/data-access.js';
import { indexIn, overlay, type Value } from '../common/bytewise.js';
import type { GoldenMemory, Writer } from './golden-memory.js';

/** An access at a virtual `address`, by the instruction at `pc`. */
export interface Site extends Placement {
  readonly address: number;
  readonly pc: number;
}

export interface Access extends Site, Value {}

/** The hardware's signals cannot be reconciled with the program. */
export class Mismatch extends Error {
  constructor(
    readonly kind: string,
    message: string,
    readonly site: Pick<Site, 'address' | 'pc'>,
    readonly writer?: Writer,
  ) {
    super(message);
  }
}

interface CoreQueues {
  /** Retired and not committed, oldest first. */
  readonly stores: Access[];
  /** Committed and not retired. */
  readonly snapshots: Access[];
  /** The bytes of its latest `lr`, while no other core has written them. */
  reservation: Placement | undefined;
}

export class MemoryModel {
  private readonly cores: CoreQueues[];

  constructor(
    private readonly memory: GoldenMemory,
    cores: number,
    /** Whether no load may pass a store. */
    private readonly isSequential: boolean,
  ) {
    this.cores = Array.from({ length: cores }, () => ({ stores: [], snapshots: [], reservation: undefined }));
  }

  storeRetired(core: number, store: Access): void {
    this.cores[core].stores.push(store);
  }

  /** Commits the oldest store. `signalled` is the one that the hardware meant, and serves only to report. */
  storeCommitted(core: number, signalled: Pick<Site, 'address' | 'pc'>): void {
    const { stores, snapshots } = this.cores[core];
    const store = stores.shift();
    if (store === undefined)
      throw new Mismatch('early-store', 'a store committed before it had retired', signalled);
    this.write(store, store, { core, pc: store.pc, byKernel: false });
    // A load that has committed takes its value from a store before it in program order, whenever that commits.
    for (const snapshot of snapshots) overlay(store, snapshot, snapshot);
  }

  /** A write that is in no store queue, such as the kernel's. */
  write(placement: Placement, source: Readonly<Value> | Readonly<Uint8Array>, writer: Writer): void {
    this.memory.write(placement, source, writer);
    for (let core = 0; core < this.cores.length; core++) {
      const { reservation } = this.cores[core];
      if (reservation && core !== writer.core && overlaps(reservation, placement))
        this.cores[core].reservation = undefined;
    }
  }

  /** Takes a snapshot of golden memory into `load`, and keeps it. */
  loadCommitted(core: number, load: Access): void {
    if (this.isSequential) this.expectDrained(core, 'a later load');
    this.memory.read(load, load);
    this.cores[core].snapshots.push(load);
  }

  /** Discards the oldest snapshot. Returns whether there was one. */
  loadAbandoned(core: number): boolean {
    return this.cores[core].snapshots.shift() !== undefined;
  }

  /** The value that the load should return. */
  loadRetired(core: number, load: Site): Access {
    const { stores, snapshots } = this.cores[core];
    const snapshot = snapshots.shift();
    if (snapshot === undefined)
      throw new Mismatch('load-order', 'a load retired that had not committed', load);
    if (snapshot.firstByte !== load.firstByte || snapshot.sizeBytes !== load.sizeBytes)
      throw new Mismatch('load-order', 'a load committed in the place of another, which is older', snapshot);
    for (const store of stores) overlay(store, snapshot, snapshot);
    return snapshot;
  }

  /** An AMO reads in the same step as it writes, so what it saw when its load committed does not count. */
  updateRetired(core: number, amo: Site): Access {
    this.expectDrained(core, 'an AMO');
    const old = this.loadRetired(core, amo);
    this.memory.read(old, old);
    return old;
  }

  reserve(core: number, placement: Placement | undefined): void {
    this.cores[core].reservation = placement;
  }

  /** The machine says that an `sc` has succeeded. */
  storeConditional(core: number, store: Access): void {
    if (this.cores[core].reservation?.firstByte !== store.firstByte) {
      const writer = this.writerOf(core, store.firstByte);
      throw new Mismatch(
        'atomicity',
        'an sc succeeded, though another core had written its bytes since the lr',
        store,
        writer,
      );
    }
    this.storeRetired(core, store);
  }

  expectDrained(core: number, by: string): void {
    // Commits are matched with stores by count, so the oldest one left need not be the one that is missing.
    const { stores } = this.cores[core];
    if (stores.length > 0)
      throw new Mismatch(
        'uncommitted-store',
        `this store, or an older one, had not committed before ${by}`,
        stores[0],
      );
  }

  /** The store that a core's load of a byte should read from. */
  writerOf(core: number, physical: number): Writer | undefined {
    const queued = this.cores[core].stores.findLast((store) => indexIn(store, physical) >= 0);
    return queued ? { core, pc: queued.pc, byKernel: false } : this.memory.writerOf(physical);
  }
}

/** A reservation is aligned, so its bytes are consecutive. */
function overlaps({ firstByte, lastByte }: Placement, write: Placement): boolean {
  for (let physical = firstByte; physical <= lastByte; physical++)
    if (indexIn(write, physical) >= 0) return true;
  return false;
}
