/**
 * The load-store unit under total store order. A store that needs the bus waits in the store buffer
 * for a seeded time, and younger stores queue behind it while loads go past. A store takes effect,
 * and is counted, when it commits.
 *
 * A replaying follower decides none of this: its commit FIFO says which stores wait, and until when.
 */
import { WAIT } from '../common/core-clock.js';
import { BLOCKED, type Exception } from '../isa/hart.js';
import { NO_LINE } from '../memory/l1-cache.js';
import { BUFFER_STATUS, type BufferedStore, type StoreBuffer } from '../memory/store-buffer.js';
import type { Core } from './core.js';
import { LoadStoreUnit } from './load-store-unit.js';

export class BufferingUnit extends LoadStoreUnit {
  /** Whether a store that no other core could see waiting may commit as it retires. */
  bypasses: boolean;
  /** How long a core must go without contending for a line before its misses bypass the buffer too. */
  readonly calmTicks: number;
  onOvertake: ((address: number, sizeBytes: number, isForwarded: boolean) => void) | undefined = undefined;
  mayCommit: ((byKernel: boolean) => boolean) | undefined = undefined;
  onCommit: ((byKernel: boolean) => void) | undefined = undefined;
  private readonly drainTicks: number;
  private readonly forwarded = new Uint8Array(8);

  constructor(
    core: Core,
    readonly buffer: StoreBuffer,
  ) {
    super(core, true);
    const { storeBuffer, quantumCycles, issueWidth } = core.board.config;
    this.bypasses = storeBuffer.bypass === 1;
    this.calmTicks = quantumCycles === 1 ? Infinity : quantumCycles * issueWidth;
    this.drainTicks = storeBuffer.drainCycles * issueWidth;
  }

  /** Whether the oldest store must commit before the core does anything else. */
  get isDue(): boolean {
    const { core, buffer } = this;
    if (buffer.size === 0) return false;
    if (core.commitFifo && !core.isLeader) return core.commitFifo.nextCommit <= core.retired[0];
    return buffer.stores[0].dueAt <= core.clock.now;
  }

  override load(base: number, offset: number, sizeBytes: number): number {
    const { buffer, onOvertake } = this;
    if (onOvertake === undefined) return this.loadPastBuffer(base, offset, sizeBytes);
    const { forwarded } = buffer;
    const at = this.loadPastBuffer(base, offset, sizeBytes);
    if (!this.core.stopped && buffer.size > 0)
      onOvertake(this.hart.address(base, offset), sizeBytes, buffer.forwarded !== forwarded);
    return at;
  }

  private loadPastBuffer(base: number, offset: number, sizeBytes: number): number {
    if (!this.commitDue()) return BLOCKED;
    if (this.buffer.size === 0 || this.datapath !== undefined) return super.load(base, offset, sizeBytes);
    if (!this.place(base, offset, sizeBytes, false)) return BLOCKED;
    const found = this.buffer.forward(this.placement, this.forwarded);
    if (found === 0) return super.load(base, offset, sizeBytes);

    const { core, bytes, bounce } = this;
    // A load that the buffer serves whole leaves the cache alone. It is still counted.
    const isWhole = found === (1 << sizeBytes) - 1;
    if (!(isWhole ? core.cache.access(NO_LINE, NO_LINE, 'load', false) : this.accessLines('load', false)))
      return BLOCKED;
    if (!isWhole) this.transfer(bytes, bounce, false);
    for (let i = 0; i < sizeBytes; i++) if (found & (1 << i)) bytes[bounce + i] = this.forwarded[i];
    this.buffer.forwarded++;
    return this.loaded(base, offset, bounce, false, found);
  }

  override store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    if (!this.commitDue()) return;
    if (!this.mustWait(base, offset, sizeBytes)) return super.store(base, offset, sizeBytes, low, high);
    const { core, buffer } = this;
    if (!this.drainTo(buffer.entries - 1) || !this.place(base, offset, sizeBytes, true)) return;
    const dueAt = core.clock.now + 1 + core.replica.random.below(this.drainTicks + 1);
    const store = Object.assign(this.describe(base, offset, low, high), { dueAt });
    buffer.push(this.datapath?.enqueue(store) ?? store);
    if (core.isLeader) core.commitFifo?.pushBuffered(core.retired[0]);
    else core.commitFifo?.popBuffered();
    if (this.datapath === undefined) this.listener?.storeRetired(store, false);
  }

  override update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint | undefined {
    return this.drain() ? super.update(base, sizeBytes, replace) : undefined;
  }

  override loadReserved(base: number, sizeBytes: number): number {
    return this.drain() ? super.loadReserved(base, sizeBytes) : BLOCKED;
  }

  override storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    return this.drain() ? super.storeConditional(base, sizeBytes, low, high) : BLOCKED;
  }

  override fence(): void {
    if (this.datapath?.skipsFence() !== true && this.drain()) super.fence();
  }

  /** A follower that trapped with a commit still owing would hold up the followers that depend on it. */
  override raise(exception: Exception): void {
    if (this.commitDue()) super.raise(exception);
  }

  /** Commits the stores whose time has come. False if the core has stopped instead. */
  commitDue(): boolean {
    while (this.isDue) if (!this.commit(false)) return false;
    return true;
  }

  /** Commits the oldest store, whether it is due or not. Returns false, having changed nothing, if it must wait. */
  commit(byKernel: boolean): boolean {
    const { core, buffer, datapath } = this;
    if (this.mayCommit?.(byKernel) === false) return false;
    const [store] = buffer.stores;
    if (!(datapath ? datapath.commit(store, byKernel) : this.write(store, byKernel))) return false;
    buffer.pop();
    if (core.isLeader) core.commitFifo?.pushCommit(core.retired[0]);
    else core.commitFifo?.popCommit();
    if (datapath === undefined) this.listener?.storeCommitted(store, false);
    this.onCommit?.(byKernel);
    return true;
  }

  /** Waits for the last store's miss to end. */
  awaitPosted(): void {
    this.core.clock.waitUntil(this.buffer.clock.now, WAIT.storeBuffer);
    this.buffer.status[BUFFER_STATUS.posted] = 0;
  }

  private write({ firstByte, lastByte, sizeBytes, low, high }: BufferedStore, byKernel: boolean): boolean {
    Object.assign(this.placement, { firstByte, lastByte, sizeBytes });
    if (!this.accessLines('posted', byKernel)) return false;
    this.put(this.bounce, sizeBytes, low, high);
    this.transfer(this.bytes, this.bounce, true);
    return true;
  }

  private drain(): boolean {
    if (!this.drainTo(0)) return false;
    this.awaitPosted();
    return true;
  }

  /** Stalls the core until at most `size` stores are left. */
  private drainTo(size: number): boolean {
    const { core, buffer } = this;
    while (buffer.size > size) {
      core.clock.waitUntil(buffer.stores[0].dueAt, WAIT.storeBuffer);
      if (!this.commit(false)) return false;
    }
    return true;
  }

  /**
   * A store that hits behind an empty buffer commits at once. So does a miss on a line that no other
   * cache holds, by a core that has not contended for a quantum: a core may run that far ahead anyway.
   */
  private mustWait(base: number, offset: number, sizeBytes: number): boolean {
    const { core, placement, lineShift } = this;
    if (this.buffer.size > 0) return true;
    if (core.commitFifo && !core.isLeader) return core.commitFifo.nextBuffered[0] === core.retired[0];
    if (!this.bypasses) return true;
    if (this.isRemembered(base, offset, sizeBytes)) return false;
    if (!this.translate(this.hart.address(base, offset), sizeBytes, true)) return false;
    return this.waitsFor(placement.firstByte >> lineShift) || this.waitsFor(placement.lastByte >> lineShift);
  }

  private waitsFor(line: number): boolean {
    const { l1d, clock, replica, index } = this.core;
    if (l1d.permits(l1d.find(line), true)) return false;
    const isCalm = clock.now - replica.lastShared[index] >= this.calmTicks;
    return !isCalm || replica.coherence.contends(index, line, true);
  }
}
