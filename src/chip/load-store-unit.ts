/**
 * What a core's instructions see of memory under sequential consistency: address translation, faults,
 * reservations, and the shortcut that makes an L1 hit cheap. Each replica reads and writes its own frames.
 */
import { log2 } from '../common/bits.js';
import { NO_RECORD } from '../fifo/i-fifo.js';
import { BLOCKED, Hart, type Counter, type Environment, type Exception } from '../isa/hart.js';
import { SC_FAILURE, SC_SUCCESS } from '../isa/instructions/atomic.js';
import { PAGE_BYTES, READ, WRITE, type Mmu } from '../memory/address-space.js';
import { physicalByte, valueOf, type DataAccess } from '../memory/data-access.js';
import { NO_LINE } from '../memory/l1-cache.js';
import { ENTRY, NO_ENTRY, type LineTable } from '../memory/line-table.js';
import type { AccessKind } from './cache-controller.js';
import type { Core } from './core.js';
import type { Datapath } from './datapath.js';
import { FAILURES_BEFORE_HOLDING } from './reservation-guard.js';

const WORD = 2 ** 32;

export interface AccessListener {
  /** `forwardedBytes` is the set of its bytes that came from the store buffer. */
  loadPerformed(access: DataAccess, atomic: boolean, forwardedBytes: number): void;
  storeRetired(access: DataAccess, atomic: boolean): void;
  storeCommitted(access: DataAccess, atomic: boolean): void;
}

export class LoadStoreUnit implements Environment {
  readonly hart: Hart;
  /** While it is set, every access takes the long way and is reported. */
  listener: AccessListener | undefined = undefined;
  /** Hears the result of each failed `sc` and each counter read: what no replay can recompute. */
  onOutcome: ((value: number) => void) | undefined = undefined;
  /** In element 0, the address of the latest `lr`. */
  readonly reservedAddress: Float64Array;
  /** In element 0, how many `sc` have failed in a row, up to the number at which the next is guarded. */
  readonly scFailures: Int32Array;
  /** Decides the accesses that take the long way. */
  mmu: Mmu;
  /** While it is set, it performs and reports every access. Set it before the first. */
  datapath: Datapath | undefined = undefined;
  protected readonly bytes: Uint8Array;
  protected readonly lineShift: number;
  /** An access that is not in one place in the arena goes through these 8 bytes of it. */
  protected readonly bounce: number;
  /** Where the latest access that took the long way is. */
  protected readonly placement = { firstByte: 0, lastByte: 0, sizeBytes: 0 };
  private readonly table: LineTable;
  private readonly data: DataView;
  private readonly doubles: Float64Array;
  private readonly ic: Float64Array;
  private readonly attention: Float64Array;
  private readonly storeKind: AccessKind;

  constructor(
    protected readonly core: Core,
    postsStores = false,
  ) {
    const { arena, config } = core.board;
    this.hart = new Hart(arena, this, core.offset);
    this.mmu = core.replica.space;
    this.table = core.l1d.table;
    this.data = arena.data;
    this.bytes = arena.bytes;
    this.doubles = new Float64Array(arena.memory.buffer);
    this.ic = core.ic.cell;
    this.attention = core.attention;
    this.lineShift = log2(config.lineBytes);
    this.bounce = arena.reserve(8);
    this.reservedAddress = arena.allocate(Float64Array, 1).fill(Infinity);
    this.scFailures = arena.allocate(Int32Array, 1);
    this.storeKind = postsStores ? 'posted' : 'store';
  }

  load(base: number, offset: number, sizeBytes: number): number {
    if (this.datapath !== undefined) return this.loadThrough(this.datapath, base, offset, sizeBytes, false);
    const at = this.locate(base, offset, sizeBytes, 'load');
    return at === BLOCKED ? BLOCKED : this.loaded(base, offset, at, false, 0);
  }

  store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    if (this.datapath !== undefined) {
      if (this.place(base, offset, sizeBytes, true))
        this.datapath.store(this.describe(base, offset, low, high), this.storeKind, false);
      return;
    }
    const at = this.locate(base, offset, sizeBytes, this.storeKind);
    if (at === BLOCKED) return;
    this.put(at, sizeBytes, low, high);
    if (at === this.bounce) this.transfer(this.bytes, at, true);
    if (this.listener !== undefined) this.stored(base, offset, at, false);
  }

  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint | undefined {
    if (!this.isAligned(base, sizeBytes, 'store')) return undefined;
    if (this.datapath !== undefined) return this.updateThrough(this.datapath, base, sizeBytes, replace);
    const at = this.locate(base, 0, sizeBytes, 'store');
    if (at === BLOCKED) return undefined;
    const { data } = this;
    const old = sizeBytes === 4 ? BigInt(data.getInt32(at, true)) : data.getBigInt64(at, true);
    this.loaded(base, 0, at, true, 0);
    if (sizeBytes === 4) data.setInt32(at, Number(BigInt.asIntN(32, replace(old))), true);
    else data.setBigInt64(at, replace(old), true);
    this.stored(base, 0, at, true);
    return old;
  }

  loadReserved(base: number, sizeBytes: number): number {
    if (!this.isAligned(base, sizeBytes, 'load')) return BLOCKED;
    const { core, datapath } = this;
    const at = datapath
      ? this.loadThrough(datapath, base, 0, sizeBytes, true)
      : this.locate(base, 0, sizeBytes, 'load');
    if (at === BLOCKED) return BLOCKED;
    core.l1d.reservedLine = (datapath ? this.placement.firstByte : at) >> this.lineShift;
    this.reservedAddress[0] = this.hart.address(base, 0);
    if (this.scFailures[0] >= FAILURES_BEFORE_HOLDING) core.replica.guard.hold(core);
    return datapath ? at : this.loaded(base, 0, at, true, 0);
  }

  /**
   * Whether a reservation survives depends on evictions and timing, which a follower cannot
   * recompute, so under replay it takes its leader's outcome. It still performs the store itself.
   */
  storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    if (!this.isAligned(base, sizeBytes, 'store')) return BLOCKED;
    const { core } = this;
    const reserved =
      core.l1d.reservedLine !== NO_LINE && this.reservedAddress[0] === this.hart.address(base, 0);
    const outcome = (core.replayer ? core.iFifo?.peek() === SC_FAILURE : !reserved) ? SC_FAILURE : SC_SUCCESS;
    if (outcome === SC_SUCCESS && !this.storeAtomically(base, sizeBytes, low, high)) return BLOCKED;
    core.l1d.reservedLine = NO_LINE;
    // A follower that held a line while waiting for its leader would keep other followers from catching up.
    this.scFailures[0] =
      outcome === SC_FAILURE && core.isLeader ? Math.min(this.scFailures[0] + 1, FAILURES_BEFORE_HOLDING) : 0;
    this.share('sc', outcome);
    return outcome;
  }

  fence(): void {
    this.datapath?.fence();
  }

  readCounter(counter: Counter): number {
    const { core } = this;
    if (counter === 'instret') return this.share(counter, core.retired[0]);
    return this.share(counter, counter === 'cycle' ? core.cycles : core.board.timeAt(core.cycles));
  }

  raise(exception: Exception): void {
    this.core.raise({ kind: exception });
  }

  /**
   * An access by the kernel, within two lines, whose permissions have been checked. Returns false,
   * having moved nothing, if it must wait.
   */
  copy(address: number, buffer: Uint8Array, start: number, sizeBytes: number, isWrite: boolean): boolean {
    if (!this.translate(address, sizeBytes, isWrite, this.core.replica.space))
      throw new Error('The kernel copied from an unchecked address');
    if (this.datapath !== undefined) {
      const access = { ...this.placement, address, pc: this.hart.pc, instruction: 0, low: 0, high: 0 };
      return this.datapath.copy(access, buffer.subarray(start, start + sizeBytes), isWrite);
    }
    if (!this.accessLines(isWrite ? 'store' : 'load', true)) return false;
    this.transfer(buffer, start, isWrite);
    return true;
  }

  /** Finishes a load whose bytes are at `at`, and returns that. */
  protected loaded(base: number, offset: number, at: number, atomic: boolean, forwarded: number): number {
    this.core.flight?.note(this.data.getInt32(at, true), this.data.getInt32(at + 4, true));
    this.listener?.loadPerformed(this.describeAt(base, offset, at), atomic, forwarded);
    return at;
  }

  /** The current instruction's access, which took the long way. */
  protected describe(base: number, offset: number, low: number, high: number): DataAccess {
    const { firstByte, lastByte, sizeBytes } = this.placement;
    const [address, instruction] = [this.hart.address(base, offset), this.core.retired[0] + 1];
    return { firstByte, lastByte, sizeBytes, address, pc: this.hart.pc, instruction, low, high };
  }

  /** Whether the line table shows that a store would hit. */
  protected isRemembered(base: number, offset: number, sizeBytes: number): boolean {
    const low = (this.hart.low32(base) + offset) | 0;
    return (
      this.table.lookUp(low, this.hart.highOfSum(base, offset, low), sizeBytes, ENTRY.writeTag) !== NO_ENTRY
    );
  }

  /** Sets `placement`, or raises a fault at the first byte that cannot be reached. */
  protected place(base: number, offset: number, sizeBytes: number, isWrite: boolean): boolean {
    if (this.translate(this.hart.address(base, offset), sizeBytes, isWrite)) return true;
    const { firstByte } = this.placement;
    const reachable = firstByte === 0 ? 0 : PAGE_BYTES - (firstByte & (PAGE_BYTES - 1));
    const address = this.hart.exactAddress(base, offset + reachable);
    this.core.raise({ kind: 'page-fault', address, access: isWrite ? 'store' : 'load' });
    return false;
  }

  /** Sets `placement`, unless the access is not permitted. */
  protected translate(address: number, sizeBytes: number, isWrite: boolean, mmu = this.mmu): boolean {
    const { placement } = this;
    const permission = isWrite ? WRITE : READ;
    const first = (placement.firstByte = mmu.translate(address, permission));
    if (first === 0) return false;
    const samePage = (first & (PAGE_BYTES - 1)) + sizeBytes <= PAGE_BYTES;
    placement.lastByte = samePage
      ? first + sizeBytes - 1
      : mmu.translate(address + sizeBytes - 1, permission);
    placement.sizeBytes = sizeBytes;
    return placement.lastByte !== 0;
  }

  protected accessLines(kind: AccessKind, byKernel: boolean): boolean {
    const first = this.placement.firstByte >> this.lineShift;
    const last = this.placement.lastByte >> this.lineShift;
    return this.core.cache.access(first, last === first ? NO_LINE : last, kind, byKernel);
  }

  /** Moves the bytes at `placement` to or from a buffer. */
  protected transfer(buffer: Uint8Array, start: number, toMemory: boolean): void {
    for (let i = 0; i < this.placement.sizeBytes; i++) {
      const physical = physicalByte(this.placement, i);
      if (toMemory) this.bytes[physical] = buffer[start + i];
      else buffer[start + i] = this.bytes[physical];
    }
  }

  protected put(at: number, sizeBytes: number, low: number, high: number): void {
    if (sizeBytes >= 4) this.data.setInt32(at, low, true);
    else if (sizeBytes === 2) this.data.setInt16(at, low, true);
    else this.data.setInt8(at, low);
    if (sizeBytes === 8) this.data.setInt32(at + 4, high, true);
  }

  private storeAtomically(base: number, sizeBytes: number, low: number, high: number): boolean {
    if (this.datapath !== undefined) {
      if (!this.place(base, 0, sizeBytes, true)) return false;
      return this.datapath.store(this.describe(base, 0, low, high), 'store', true);
    }
    const at = this.locate(base, 0, sizeBytes, 'store');
    if (at === BLOCKED) return false;
    this.put(at, sizeBytes, low, high);
    this.stored(base, 0, at, true);
    return true;
  }

  private loadThrough(
    path: Datapath,
    base: number,
    offset: number,
    sizeBytes: number,
    atomic: boolean,
  ): number {
    if (!this.place(base, offset, sizeBytes, false)) return BLOCKED;
    const load = path.load(this.describe(base, offset, 0, 0), atomic);
    if (load === undefined) return BLOCKED;
    this.core.flight?.note(load.low, load.high);
    this.put(this.bounce, sizeBytes, load.low, load.high);
    return this.bounce;
  }

  private updateThrough(
    path: Datapath,
    base: number,
    sizeBytes: number,
    replace: (old: bigint) => bigint,
  ): bigint | undefined {
    const old = this.place(base, 0, sizeBytes, true)
      ? path.update(this.describe(base, 0, 0, 0), replace)
      : undefined;
    if (old === undefined) return undefined;
    this.core.flight?.note(old.low, old.high);
    return BigInt.asIntN(8 * sizeBytes, valueOf(old));
  }

  private locate(base: number, offset: number, sizeBytes: number, kind: AccessKind): number {
    const isWrite = kind !== 'load';
    const low = (this.hart.low32(base) + offset) | 0;
    const high = this.hart.highOfSum(base, offset, low);
    const entry = this.table.lookUp(low, high, sizeBytes, isWrite ? ENTRY.writeTag : ENTRY.readTag);
    const ic = this.ic[0] + 1;
    if (entry === NO_ENTRY || ic >= this.attention[0])
      return this.locateSlowly(base, offset, sizeBytes, kind);
    const { words } = this.table;
    this.ic[0] = ic;
    this.doubles[(words[entry + ENTRY.stamps] >> 3) + (isWrite ? 1 : 0)] = ic;
    return (low + words[entry + ENTRY.addend]) | 0;
  }

  /** The long way to an access's location. */
  private locateSlowly(base: number, offset: number, sizeBytes: number, kind: AccessKind): number {
    const isWrite = kind !== 'load';
    if (!this.place(base, offset, sizeBytes, isWrite) || !this.accessLines(kind, false)) return BLOCKED;

    const { core, hart } = this;
    const { firstByte, lastByte } = this.placement;
    if (lastByte - firstByte !== sizeBytes - 1) {
      this.transfer(this.bytes, this.bounce, false);
      return this.bounce;
    }
    const low = (hart.low32(base) + offset) | 0;
    // Where pages are skewed by less than a line, a virtual line is parts of two physical ones.
    const isOneLine = ((firstByte ^ low) & ((1 << this.lineShift) - 1)) === 0;
    if (
      this.listener === undefined &&
      isOneLine &&
      firstByte >> this.lineShift === lastByte >> this.lineShift
    ) {
      const writable = isWrite || core.replica.space.isWritable(hart.address(base, offset));
      core.l1d.remember(core.cache.slot, low, this.hart.highOfSum(base, offset, low), firstByte, writable);
    }
    return firstByte;
  }

  private isAligned(base: number, sizeBytes: number, access: 'load' | 'store'): boolean {
    if ((this.hart.low32(base) & (sizeBytes - 1)) === 0) return true;
    this.core.raise({ kind: 'misaligned', address: this.hart.exactAddress(base, 0), access });
    return false;
  }

  /** Passes an outcome that depends on the core's timing from leader to follower, and returns the leader's. */
  private share(source: Counter | 'sc', own: number): number {
    const { iFifo, flight, isLeader } = this.core;
    flight?.note(own | 0, Math.floor(own / WORD));
    if (source !== 'sc' || own !== SC_SUCCESS) this.onOutcome?.(own);
    if (isLeader) iFifo?.push(own);
    const leaders = isLeader ? NO_RECORD : (iFifo?.peek() ?? NO_RECORD);
    return leaders === NO_RECORD ? own : leaders;
  }

  /** Reports a store that has committed as it retired. */
  private stored(base: number, offset: number, at: number, atomic: boolean): void {
    if (this.listener === undefined) return;
    const access = this.describeAt(base, offset, at);
    this.listener.storeRetired(access, atomic);
    this.listener.storeCommitted(access, atomic);
  }

  private describeAt(base: number, offset: number, at: number): DataAccess {
    return this.describe(base, offset, this.data.getInt32(at, true), this.data.getInt32(at + 4, true));
  }
}
