/**
 * The path between a leader's load-store unit and its data-carrying L1, with the faults of the core and of
 * its store buffer. Every access is counted in its proper turn, even one that a fault performs at another time.
 */
import { WAIT } from '../../../common/core-clock.js';
import type { AccessKind } from '../../../chip/cache-controller.js';
import type { Core } from '../../../chip/core.js';
import type { Datapath } from '../../../chip/datapath.js';
import { valueOf, type DataAccess } from '../../../memory/data-access.js';
import { forwardFrom, type BufferedStore } from '../../../memory/store-buffer.js';
import { CachePort, type LineAction } from './cache-port.js';
import { flipBit, type Fault } from './faults.js';
import { Lookahead } from './lookahead.js';
import type { MemorySystem } from './memory-system.js';

/** A store that has left the store buffer and has yet to reach the cache. */
interface Straggler extends BufferedStore {
  /** Younger stores still commit after it. */
  readonly keepsOrder: boolean;
}

const NO_STORES: readonly BufferedStore[] = [];

export class CoreDatapath implements Datapath {
  private readonly port: CachePort;
  private readonly lookahead: Lookahead;
  /** The value of the access under way. */
  private readonly bytes = new Uint8Array(8);
  private readonly halves = new Int32Array(this.bytes.buffer);
  private readonly forwarded = new Uint8Array(8);
  private readonly stragglers: Straggler[] = [];
  private skippingFence = false;
  /** A load or a store that has overtaken an older load, or the first half of a split AMO. */
  private early: DataAccess | undefined = undefined;

  constructor(
    private readonly system: MemorySystem,
    private readonly core: Core,
  ) {
    this.port = new CachePort(system, core);
    this.lookahead = new Lookahead(core);
    core.beforeBlock.push(() => system.isFaulty && this.catchUp());
  }

  load(load: DataAccess, atomic: boolean): DataAccess | undefined {
    if (this.system.isFaulty) {
      if (atomic) this.fence();
      this.catchUp();
      const early = this.takeEarly(load);
      if (early) {
        this.port.count();
        return early;
      }
      if (!atomic && (this.overtake(load, 'load') || this.overtake(load, 'store'))) return undefined;
    }
    return this.read(load, atomic, false);
  }

  store(store: DataAccess, kind: AccessKind, atomic: boolean): boolean {
    const { system, port } = this;
    if (system.isFaulty) {
      this.prepareToCommit(atomic);
      if (this.takeEarly(store) || (!atomic && this.fires(system.faults['sb-drop'], store))) {
        port.count();
        this.reportRetired(store, false);
        return true;
      }
    }
    // The entry is made only once the access is sure to happen.
    let entry: DataAccess | undefined;
    const write: LineAction = (line, slot) => {
      this.stage((entry ??= atomic ? store : this.perhapsFlipped(store)));
      port.move(entry, line, slot, this.bytes, true);
    };
    if (!port.perform(store, kind, false, write)) return false;
    this.reportRetired(store, atomic);
    this.reportCommitted(entry ?? store, atomic);
    return true;
  }

  update(amo: DataAccess, replace: (old: bigint) => bigint): DataAccess | undefined {
    const { system, port, bytes } = this;
    if (system.isFaulty) {
      this.prepareToCommit(true);
      if (this.split(amo)) return undefined;
    }
    let [old, store] = [amo, amo];
    const modify: LineAction = (line, slot) => {
      const early = this.takeEarly(amo);
      if (!early) port.move(amo, line, slot, bytes, false);
      old = early ?? this.reportLoad(this.staged(amo), true, 0);
      const value = replace(BigInt.asIntN(8 * amo.sizeBytes, valueOf(old)));
      store = withValue(amo, Number(BigInt.asIntN(32, value)), Number(BigInt.asIntN(32, value >> 32n)));
      this.stage(store);
      port.move(store, line, slot, bytes, true);
    };
    if (!port.perform(amo, 'store', false, modify)) return undefined;
    this.reportRetired(store, true);
    this.reportCommitted(store, true);
    return old;
  }

  copy(access: DataAccess, bytes: Uint8Array, isWrite: boolean): boolean {
    const move: LineAction = (line, slot) => this.port.move(access, line, slot, bytes, isWrite);
    this.system.catchUp(this.core);
    return this.port.perform(access, isWrite ? 'store' : 'load', true, move);
  }

  enqueue(store: BufferedStore): BufferedStore {
    this.reportRetired(store, false);
    const entry = this.perhapsFlipped(store);
    return entry === store ? store : { ...entry, dueAt: store.dueAt };
  }

  commit(store: BufferedStore, byKernel: boolean): boolean {
    if (this.system.isFaulty && this.divert(store, byKernel)) {
      this.port.count();
      return true;
    }
    if (!this.port.perform(store, 'posted', byKernel, this.writing(store))) return false;
    this.reportCommitted(store, false);
    return true;
  }

  skipsFence(): boolean {
    const { buffering } = this.core;
    const oldest = buffering?.buffer.stores[0];
    if (!oldest || !this.fires(this.system.faults['fence-skip'], oldest)) return false;
    // The follower drains here, so the leader counts its stores here too.
    this.skippingFence = true;
    while (buffering.buffer.size > 0) buffering.commit(false);
    this.skippingFence = false;
    return true;
  }

  fence(): void {
    while (this.stragglers.length > 0) this.writeStraggler();
  }

  settle(): void {
    this.fence();
    if (this.early && this.early.instruction > this.core.retired[0]) this.early = undefined;
  }

  private catchUp(): void {
    while (this.stragglers.length > 0 && this.stragglers[0].dueAt <= this.core.clock.now)
      this.writeStraggler();
    this.system.catchUp(this.core);
  }

  private prepareToCommit(atomic: boolean): void {
    if (atomic || this.stragglers.some(({ keepsOrder }) => keepsOrder)) this.fence();
    this.catchUp();
  }

  private read(load: DataAccess, atomic: boolean, isEarly: boolean): DataAccess | undefined {
    const { system, port, bytes, forwarded } = this;
    const found = this.forward(load);
    const read: LineAction = (line, slot) => port.move(load, line, slot, bytes, false);
    if (found === (1 << load.sizeBytes) - 1) {
      if (!isEarly) port.count();
    } else if (isEarly) {
      port.sneak(load, 'load', read);
    } else if (!port.perform(load, 'load', false, read)) {
      return undefined;
    }
    if (found !== 0) {
      for (let i = 0; i < load.sizeBytes; i++) if (found & (1 << i)) bytes[i] = forwarded[i];
      if (this.core.buffering) this.core.buffering.buffer.forwarded++;
    }
    const flip = system.faults['load-flip'];
    if (flip && this.fires(flip, load)) flipBit(flip.fault, bytes, load.sizeBytes);
    return this.reportLoad(this.staged(load), atomic, found);
  }

  /** Fills `forwarded`, and returns the set of the load's bytes that are there. */
  private forward(load: DataAccess): number {
    const buffered = this.core.buffering?.buffer.stores ?? NO_STORES;
    const stores = this.stragglers.length > 0 ? [...this.stragglers, ...buffered] : buffered;
    const found = stores.length > 0 ? forwardFrom(stores, load, this.forwarded) : 0;
    if (found === 0 || !this.fires(this.system.faults['sb-bad-forward'], load)) return found;
    const youngest = stores.findLast((store) => forwardFrom([store], load, this.forwarded) !== 0);
    return forwardFrom(
      stores.filter((store) => store !== youngest),
      load,
      this.forwarded,
    );
  }

  /** Whether a fault keeps a store that is leaving the buffer from being written now. */
  private divert(store: BufferedStore, byKernel: boolean): boolean {
    const { system, core, stragglers } = this;
    if (this.takeEarly(store)) return true;
    if (this.skippingFence) {
      stragglers.push({ ...store, keepsOrder: true });
      return true;
    }
    this.prepareToCommit(false);
    if (this.fires(system.faults['sb-drop'], store)) return true;

    const [reorder, next] = [system.faults['sb-reorder'], core.buffering?.buffer.stores[1]];
    if (!reorder || !next || byKernel || stragglers.length > 0 || !this.fires(reorder, store)) return false;
    const dueAt = Math.max(next.dueAt, core.clock.now) + reorder.delay * core.board.config.issueWidth;
    stragglers.push({ ...store, dueAt, keepsOrder: false });
    return true;
  }

  private writeStraggler(): void {
    const [store] = this.stragglers.splice(0, 1);
    this.port.sneak(store, 'posted', this.writing(store));
    this.reportCommitted(store, false);
  }

  /** Perhaps performs the next access, and makes `load` wait. Returns whether it did. */
  private overtake(load: DataAccess, unit: 'load' | 'store'): boolean {
    const site = this.system.faults[unit === 'load' ? 'load-early' : 'store-early'];
    // An early store would pass the buffered ones too, which is another fault.
    if (!site || !this.mayGoEarly || (unit === 'store' && this.core.buffering?.buffer.size)) return false;
    const next = this.lookahead.after(load, unit);
    if (!next || !this.fires(site, next)) return false;
    if (unit === 'store') {
      this.port.sneak(next, 'store', this.writing(next));
      this.reportCommitted(next, false);
    }
    this.stall(unit === 'store' ? next : this.read(next, false, true), site.delay);
    return true;
  }

  /** Perhaps performs only the load of an AMO, and makes the rest wait. Returns whether it did. */
  private split(amo: DataAccess): boolean {
    const site = this.system.faults['atomic-split'];
    if (!site || !this.mayGoEarly || !this.fires(site, amo)) return false;
    this.port.sneak(amo, 'store', (line, slot) => this.port.move(amo, line, slot, this.bytes, false));
    this.stall(this.reportLoad(this.staged(amo), true, 0), site.delay);
    return true;
  }

  /** A line is stamped with the count of its core's latest access, so there must have been one. */
  private get mayGoEarly(): boolean {
    return this.early === undefined && this.core.ic.value > 0;
  }

  private stall(early: DataAccess | undefined, cycles: number): void {
    const { core } = this;
    this.early = early;
    core.clock.wait(cycles * core.board.config.issueWidth, WAIT.cache);
    core.stopped = true;
  }

  /** What was performed ahead for this access, if anything. */
  private takeEarly(access: DataAccess): DataAccess | undefined {
    const { early } = this;
    if (early?.instruction !== access.instruction) return undefined;
    this.early = undefined;
    return early;
  }

  private perhapsFlipped(store: DataAccess): DataAccess {
    const flip = this.system.faults['sb-flip'];
    if (!flip || !this.fires(flip, store)) return store;
    this.stage(store);
    flipBit(flip.fault, this.bytes, store.sizeBytes);
    return this.staged(store);
  }

  private fires(site: { readonly fault: Fault } | undefined, { address, sizeBytes }: DataAccess): boolean {
    return site !== undefined && site.fault.fires(this.core.index, this.core.cycles, address, sizeBytes);
  }

  private writing(store: DataAccess): LineAction {
    return (line, slot) => {
      this.stage(store);
      this.port.move(store, line, slot, this.bytes, true);
    };
  }

  private stage({ low, high }: DataAccess): void {
    this.halves[0] = low;
    this.halves[1] = high;
  }

  private staged(access: DataAccess): DataAccess {
    return withValue(access, this.halves[0], this.halves[1]);
  }

  private reportLoad(load: DataAccess, atomic: boolean, forwardedBytes: number): DataAccess {
    this.system.on.loadPerformed?.(this.core.index, load, atomic, forwardedBytes);
    this.core.memory.listener?.loadPerformed(load, atomic, forwardedBytes);
    return load;
  }

  private reportRetired(store: DataAccess, atomic: boolean): void {
    this.system.on.storeRetired?.(this.core.index, store, atomic);
    this.core.memory.listener?.storeRetired(store, atomic);
  }

  private reportCommitted(store: DataAccess, atomic: boolean): void {
    this.system.on.storeCommitted?.(this.core.index, store, atomic);
    this.core.memory.listener?.storeCommitted(store, atomic);
  }
}

function withValue(access: DataAccess, low: number, high: number): DataAccess {
  const { firstByte, lastByte, sizeBytes, address, pc, instruction } = access;
  return { firstByte, lastByte, sizeBytes, address, pc, instruction, low, high };
}
