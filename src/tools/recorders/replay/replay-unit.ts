/**
 * What a core's instructions see of memory in a replay: no caches and no time, only frames and a store
 * buffer that empties when the schedule says so. A recorded run's faults are visits, so none happens here.
 */
import { hex } from '../../../common/text.js';
import { BLOCKED, type Environment, type Exception, type Hart } from '../../../isa/hart.js';
import type { Core } from '../../../chip/core.js';
import { PAGE_BYTES, READ, WRITE, type AddressSpace } from '../../../memory/address-space.js';
import { physicalByte, type DataAccess, type Placement } from '../../../memory/data-access.js';
import { StoreBuffer } from '../../../memory/store-buffer.js';
import type { InstructionLogReader } from '../inputs/instruction-log.js';

const WORD = 2 ** 32;

/** A load's value as its low and high halves. */
export type Halves = readonly [low: number, high: number];

export class ReplayUnit implements Environment {
  readonly buffer: StoreBuffer;
  /** Stores beyond this many commit at once, oldest first. */
  bufferLimit = 0;
  /** How many more loads, stores, AMOs and successful `sc`s it may execute. At 0 these, and fences, stop the core. */
  allowance = Infinity;
  /** The values that some loads take in place of memory's. */
  loggedValues: InstructionLogReader<Halves> | undefined = undefined;
  /** For a debugger: true stops the core before an access. */
  stopsAt: ((address: number, sizeBytes: number, isWrite: boolean) => boolean) | undefined = undefined;
  private readonly hart: Hart;
  private readonly space: AddressSpace;
  private readonly bytes: Uint8Array;
  private readonly data: DataView;
  /** Eight bytes of the arena, for a value that is not in one place there. */
  private readonly bounce: number;
  private readonly bounceBytes: Uint8Array;
  private readonly placement = { firstByte: 0, lastByte: 0, sizeBytes: 0 };

  constructor(
    private readonly core: Core,
    private readonly outcomes: InstructionLogReader<number>,
    /** Stores from this instruction on were still buffered when the run was cut short. */
    private readonly uncommittedFrom: number,
    private readonly mismatch: (what: string) => Error,
  ) {
    const { arena } = core.board;
    this.hart = core.hart;
    this.space = core.replica.space;
    this.bytes = arena.bytes;
    this.data = arena.data;
    this.bounce = arena.reserve(8);
    this.bounceBytes = arena.view(Uint8Array, this.bounce, 8);
    this.buffer = new StoreBuffer(arena, Infinity);
  }

  load(base: number, offset: number, sizeBytes: number): number {
    return this.admit(base, offset, sizeBytes, READ) ? this.read(base, offset, false) : BLOCKED;
  }

  store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    if (!this.admit(base, offset, sizeBytes, WRITE)) return;
    const { core, buffer } = this;
    const waits = this.bufferLimit > 0 || buffer.size > 0 || core.retired[0] + 1 >= this.uncommittedFrom;
    if (!waits) return this.write(base, offset, low, high, false);
    const store = Object.assign(this.describe(base, offset, low, high), { dueAt: 0 });
    buffer.push(store);
    core.memory.listener?.storeRetired(store, false);
    this.drainTo(this.bufferLimit);
  }

  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint | undefined {
    if (!this.drain() || !this.admit(base, 0, sizeBytes, WRITE)) return undefined;
    const at = this.read(base, 0, true);
    const old = sizeBytes === 4 ? BigInt(this.data.getInt32(at, true)) : this.data.getBigInt64(at, true);
    const value = replace(old);
    this.write(
      base,
      0,
      Number(BigInt.asIntN(32, value)),
      Number(BigInt.asIntN(32, value >> 32n)),
      true,
      false,
    );
    return old;
  }

  loadReserved(base: number, sizeBytes: number): number {
    return this.drain() && this.admit(base, 0, sizeBytes, READ) ? this.read(base, 0, true) : BLOCKED;
  }

  storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    if (!this.drain()) return BLOCKED;
    const outcome = this.outcome() ?? 0;
    if (outcome === 0 && !this.admit(base, 0, sizeBytes, WRITE)) return BLOCKED;
    if (outcome === 0) this.write(base, 0, low, high, true);
    return this.noted(outcome);
  }

  fence(): void {
    this.drain();
  }

  readCounter(): number {
    const value = this.outcome();
    if (value === undefined) throw this.mismatch('it reads a counter where the recorded run did not');
    return this.noted(value);
  }

  raise(exception: Exception): void {
    throw this.mismatch(`it meets ${exception === 'ecall' ? 'a system call' : 'an exception'} too soon`);
  }

  /** Commits the oldest stores until at most `size` are left. */
  drainTo(size: number): void {
    const { buffer, core } = this;
    while (buffer.size > size && buffer.stores[0].instruction < this.uncommittedFrom) {
      const [store] = buffer.stores;
      this.put(store, store.low, store.high);
      buffer.pop();
      core.ic.increment();
      core.memory.listener?.storeCommitted(store, false);
    }
  }

  /** Returns a function that brings it back to this state, once memory is back, perhaps in other frames. */
  save(): () => void {
    const { buffer, bufferLimit, space } = this;
    const stores = [...buffer.stores];
    const logs = [this.outcomes.save(), this.loggedValues?.save()];
    return () => {
      this.bufferLimit = bufferLimit;
      for (const rewind of logs) rewind?.();
      while (buffer.size > 0) buffer.pop();
      for (const store of stores) {
        const firstByte = space.translate(store.address, WRITE);
        const lastByte = space.translate(store.address + store.sizeBytes - 1, WRITE);
        buffer.push({ ...store, firstByte, lastByte });
      }
    };
  }

  private drain(): boolean {
    if (this.allowance > 0) this.drainTo(0);
    else this.core.stopped = true;
    return this.allowance > 0;
  }

  /** Counts an access and sets `placement`, or stops the core. */
  private admit(base: number, offset: number, sizeBytes: number, permission: number): boolean {
    const { placement, space } = this;
    const address = this.hart.address(base, offset);
    if (this.allowance <= 0 || this.stopsAt?.(address, sizeBytes, permission === WRITE)) {
      this.core.stopped = true;
      return false;
    }
    const first = space.translate(address, permission);
    const inOnePage = (first & (PAGE_BYTES - 1)) + sizeBytes <= PAGE_BYTES;
    const last = inOnePage ? first + sizeBytes - 1 : space.translate(address + sizeBytes - 1, permission);
    if (first === 0 || last === 0)
      throw this.mismatch(`it faults at ${hex(this.hart.exactAddress(base, offset))}`);
    placement.firstByte = first;
    placement.lastByte = last;
    placement.sizeBytes = sizeBytes;
    this.allowance--;
    return true;
  }

  /** The location of the value of the load at `placement`. */
  private read(base: number, offset: number, atomic: boolean): number {
    const { core, placement, buffer, data } = this;
    const logged = this.loggedValues?.take(core.retired[0] + 1);
    let at = placement.firstByte;
    let forwarded = 0;
    if (logged) {
      at = this.bounce;
      data.setInt32(at, logged[0], true);
      data.setInt32(at + 4, logged[1], true);
    } else if (buffer.size > 0 || placement.lastByte - at !== placement.sizeBytes - 1) {
      at = this.bounce;
      for (let i = 0; i < placement.sizeBytes; i++)
        this.bounceBytes[i] = this.bytes[physicalByte(placement, i)];
      forwarded = buffer.forward(placement, this.bounceBytes);
    }
    core.ic.increment();
    if (core.flight === undefined && core.memory.listener === undefined) return at;
    const [low, high] = [data.getInt32(at, true), data.getInt32(at + 4, true)];
    core.flight?.note(low, high);
    core.memory.listener?.loadPerformed(this.describe(base, offset, low, high), atomic, forwarded);
    return at;
  }

  /** Commits the store at `placement` as it retires. */
  private write(
    base: number,
    offset: number,
    low: number,
    high: number,
    atomic: boolean,
    counts = true,
  ): void {
    const { listener } = this.core.memory;
    this.put(this.placement, low, high);
    if (counts) this.core.ic.increment();
    if (listener === undefined) return;
    const access = this.describe(base, offset, low, high);
    listener.storeRetired(access, atomic);
    listener.storeCommitted(access, atomic);
  }

  private put(placement: Placement, low: number, high: number): void {
    for (let i = 0; i < placement.sizeBytes; i++)
      this.bytes[physicalByte(placement, i)] = (i < 4 ? low : high) >> (8 * (i & 3));
  }

  private describe(base: number, offset: number, low: number, high: number): DataAccess {
    const { firstByte, lastByte, sizeBytes } = this.placement;
    const [address, instruction] = [this.hart.address(base, offset), this.core.retired[0] + 1];
    return { firstByte, lastByte, sizeBytes, address, pc: this.hart.pc, instruction, low, high };
  }

  private outcome(): number | undefined {
    return this.outcomes.take(this.core.retired[0] + 1);
  }

  private noted(outcome: number): number {
    this.core.flight?.note(outcome | 0, Math.floor(outcome / WORD));
    return outcome;
  }
}
