/**
 * What a core's instructions see of memory: address translation, faults, reservations, and the
 * shortcut that makes an L1 hit cheap. Each replica reads and writes its own frames.
 */
import { log2 } from '../common/bits.js';
import { NO_RECORD } from '../fifo/i-fifo.js';
import { BLOCKED, Hart, type Counter, type Environment, type Exception } from '../isa/hart.js';
import { PAGE_BYTES, READ, WRITE, type AddressSpace } from '../memory/address-space.js';
import { NO_LINE } from '../memory/l1-cache.js';
import { ENTRY, NO_ENTRY, type LineTable } from '../memory/line-table.js';
import type { Core } from './core.js';
import { FAILURES_BEFORE_HOLDING } from './reservation-guard.js';

const WORD = 2 ** 32;
const SC_SUCCESS = 0;
const SC_FAILURE = 1;

export interface AccessListener {
  /** An instruction has read or written `bytes`, which are valid only during the call. */
  accessed(isWrite: boolean, address: number, physical: number, bytes: Uint8Array, atomic: boolean): void;
}

export class LoadStoreUnit implements Environment {
  readonly hart: Hart;
  /** While it is set, every access takes the long way and is reported. */
  listener: AccessListener | undefined = undefined;
  private readonly space: AddressSpace;
  private readonly table: LineTable;
  private readonly data: DataView;
  private readonly bytes: Uint8Array;
  private readonly doubles: Float64Array;
  private readonly ic: Float64Array;
  private readonly attention: Float64Array;
  private readonly lineShift: number;
  /** An access that straddles two pages goes through these 8 bytes of the arena. */
  private readonly bounce: number;
  /** The physical addresses of the latest slow access's first and last byte. */
  private firstByte = 0;
  private lastByte = 0;
  private reservedAddress = Infinity;
  private scFailures = 0;

  constructor(private readonly core: Core) {
    const { arena, config } = core.board;
    this.hart = new Hart(arena, this, core.offset);
    this.space = core.replica.space;
    this.table = core.l1d.table;
    this.data = arena.data;
    this.bytes = arena.bytes;
    this.doubles = new Float64Array(arena.memory.buffer);
    this.ic = core.ic.cell;
    this.attention = core.attention;
    this.lineShift = log2(config.lineBytes);
    this.bounce = arena.reserve(8);
  }

  load(base: number, offset: number, sizeBytes: number): number {
    const at = this.locate(base, offset, sizeBytes, false);
    if (at === BLOCKED) return BLOCKED;
    this.core.flight?.note(this.data.getInt32(at, true), this.data.getInt32(at + 4, true));
    if (this.listener !== undefined) this.report(false, base, offset, sizeBytes, at, false);
    return at;
  }

  store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    const at = this.locate(base, offset, sizeBytes, true);
    if (at === BLOCKED) return;
    this.put(at, sizeBytes, low, high);
    if (at === this.bounce) this.transfer(this.bytes, at, sizeBytes, true);
    if (this.listener !== undefined) this.report(true, base, offset, sizeBytes, at, false);
  }

  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint | undefined {
    const at = this.isAligned(base, sizeBytes, 'store') ? this.locate(base, 0, sizeBytes, true) : BLOCKED;
    if (at === BLOCKED) return undefined;
    const { data } = this;
    const old = sizeBytes === 4 ? BigInt(data.getInt32(at, true)) : data.getBigInt64(at, true);
    this.core.flight?.note(data.getInt32(at, true), data.getInt32(at + 4, true));
    this.report(false, base, 0, sizeBytes, at, true);
    if (sizeBytes === 4) data.setInt32(at, Number(BigInt.asIntN(32, replace(old))), true);
    else data.setBigInt64(at, replace(old), true);
    this.report(true, base, 0, sizeBytes, at, true);
    return old;
  }

  loadReserved(base: number, sizeBytes: number): number {
    const at = this.isAligned(base, sizeBytes, 'load') ? this.locate(base, 0, sizeBytes, false) : BLOCKED;
    if (at === BLOCKED) return BLOCKED;
    const { core } = this;
    core.flight?.note(this.data.getInt32(at, true), this.data.getInt32(at + 4, true));
    core.l1d.reservedLine = at >> this.lineShift;
    this.reservedAddress = this.hart.address(base, 0);
    if (this.scFailures >= FAILURES_BEFORE_HOLDING) core.replica.guard.hold(core);
    this.report(false, base, 0, sizeBytes, at, true);
    return at;
  }

  /**
   * Whether a reservation survives depends on evictions and timing, which a follower cannot
   * recompute, so under replay it takes its leader's outcome. It still performs the store itself.
   */
  storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    if (!this.isAligned(base, sizeBytes, 'store')) return BLOCKED;
    const { core } = this;
    const reserved = core.l1d.reservedLine !== NO_LINE && this.reservedAddress === this.hart.address(base, 0);
    const outcome = (core.replayer ? core.iFifo?.peek() === SC_FAILURE : !reserved) ? SC_FAILURE : SC_SUCCESS;
    if (outcome === SC_SUCCESS) {
      const at = this.locate(base, 0, sizeBytes, true);
      if (at === BLOCKED) return BLOCKED;
      this.put(at, sizeBytes, low, high);
      this.report(true, base, 0, sizeBytes, at, true);
    }
    core.l1d.reservedLine = NO_LINE;
    // A follower that held a line while waiting for its leader would keep other followers from catching up.
    this.scFailures = outcome === SC_FAILURE && core.isLeader ? this.scFailures + 1 : 0;
    this.share(outcome);
    return outcome;
  }

  readCounter(counter: Counter): number {
    const { core } = this;
    if (counter === 'instret') return this.share(core.retired[0]);
    return this.share(counter === 'cycle' ? core.cycles : core.board.timeAt(core.cycles));
  }

  raise(exception: Exception): void {
    this.core.raise({ kind: exception });
  }

  /**
   * An access by the kernel, within two lines, whose permissions have been checked. Returns false,
   * having moved nothing, if it must wait.
   */
  copy(address: number, buffer: Uint8Array, start: number, sizeBytes: number, isWrite: boolean): boolean {
    if (!this.translate(address, sizeBytes, isWrite))
      throw new Error('The kernel copied from an unchecked address');
    if (!this.accessLines(isWrite, true)) return false;
    this.transfer(buffer, start, sizeBytes, isWrite);
    return true;
  }

  /** The long way to an access's location, given the halves of its address. */
  locateSlowly(low: number, high: number, sizeBytes: number, isWrite: boolean): number {
    const address = (high >>> 0) * WORD + (low >>> 0);
    if (!this.translate(address, sizeBytes, isWrite)) {
      // The fault is at the first byte that cannot be reached.
      const reachable = this.firstByte === 0 ? 0 : PAGE_BYTES - (low & (PAGE_BYTES - 1));
      const exact = (BigInt(high >>> 0) << 32n) + BigInt((low >>> 0) + reachable);
      this.core.raise({ kind: 'page-fault', address: exact, access: isWrite ? 'store' : 'load' });
      return BLOCKED;
    }
    if (!this.accessLines(isWrite, false)) return BLOCKED;

    const { core, firstByte, lastByte } = this;
    if (lastByte - firstByte !== sizeBytes - 1) {
      this.transfer(this.bytes, this.bounce, sizeBytes, false);
      return this.bounce;
    }
    if (this.listener === undefined && firstByte >> this.lineShift === lastByte >> this.lineShift) {
      core.l1d.remember(core.cache.slot, low, high, firstByte, isWrite || this.space.isWritable(address));
    }
    return firstByte;
  }

  private locate(base: number, offset: number, sizeBytes: number, isWrite: boolean): number {
    const baseLow = this.hart.low32(base);
    const low = (baseLow + offset) | 0;
    const high = (this.hart.high32(base) + (offset >> 31) + (low >>> 0 < baseLow >>> 0 ? 1 : 0)) | 0;
    const entry = this.table.lookUp(low, high, sizeBytes, isWrite ? ENTRY.writeTag : ENTRY.readTag);
    const ic = this.ic[0] + 1;
    if (entry === NO_ENTRY || ic >= this.attention[0])
      return this.locateSlowly(low, high, sizeBytes, isWrite);
    const { words } = this.table;
    this.ic[0] = ic;
    this.doubles[(words[entry + ENTRY.stamps] >> 3) + (isWrite ? 1 : 0)] = ic;
    return (low + words[entry + ENTRY.addend]) | 0;
  }

  private translate(address: number, sizeBytes: number, isWrite: boolean): boolean {
    const permission = isWrite ? WRITE : READ;
    const first = (this.firstByte = this.space.translate(address, permission));
    if (first === 0) return false;
    const samePage = (first & (PAGE_BYTES - 1)) + sizeBytes <= PAGE_BYTES;
    this.lastByte = samePage
      ? first + sizeBytes - 1
      : this.space.translate(address + sizeBytes - 1, permission);
    return this.lastByte !== 0;
  }

  private accessLines(isWrite: boolean, byKernel: boolean): boolean {
    const first = this.firstByte >> this.lineShift;
    const last = this.lastByte >> this.lineShift;
    return this.core.cache.access(first, last === first ? NO_LINE : last, isWrite, byKernel);
  }

  /** Moves the latest slow access's bytes, which may lie in two frames, to or from a buffer. */
  private transfer(buffer: Uint8Array, start: number, sizeBytes: number, toMemory: boolean): void {
    const inFirstPage = PAGE_BYTES - (this.firstByte & (PAGE_BYTES - 1));
    for (let i = 0; i < sizeBytes; i++) {
      const physical = i < inFirstPage ? this.firstByte + i : this.lastByte - (sizeBytes - 1 - i);
      if (toMemory) this.bytes[physical] = buffer[start + i];
      else buffer[start + i] = this.bytes[physical];
    }
  }

  private put(at: number, sizeBytes: number, low: number, high: number): void {
    if (sizeBytes >= 4) this.data.setInt32(at, low, true);
    else if (sizeBytes === 2) this.data.setInt16(at, low, true);
    else this.data.setInt8(at, low);
    if (sizeBytes === 8) this.data.setInt32(at + 4, high, true);
  }

  private isAligned(base: number, sizeBytes: number, access: 'load' | 'store'): boolean {
    if ((this.hart.low32(base) & (sizeBytes - 1)) === 0) return true;
    this.core.raise({ kind: 'misaligned', address: this.hart.exactAddress(base, 0), access });
    return false;
  }

  /** Passes an outcome that depends on the core's timing from leader to follower, and returns the leader's. */
  private share(own: number): number {
    const { iFifo, flight, isLeader } = this.core;
    flight?.note(own | 0, Math.floor(own / WORD));
    if (isLeader) iFifo?.push(own);
    const leaders = isLeader ? NO_RECORD : (iFifo?.peek() ?? NO_RECORD);
    return leaders === NO_RECORD ? own : leaders;
  }

  private report(
    isWrite: boolean,
    base: number,
    offset: number,
    size: number,
    at: number,
    atomic: boolean,
  ): void {
    const { listener } = this;
    listener?.accessed(
      isWrite,
      this.hart.address(base, offset),
      this.firstByte,
      this.bytes.subarray(at, at + size),
      atomic,
    );
  }
}
