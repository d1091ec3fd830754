/**
 * Replays one thread from its own log and nothing else (section 2.3), against a private image of memory.
 *
 * Its store buffer drains as late as the log allows, so it holds at least what the real one did. A store
 * takes its old value as it drains, which is before any later fill of its line.
 */
import { Arena } from '../../../common/arena.js';
import { grouped } from '../../../common/text.js';
import { decode } from '../../../isa/decoder.js';
import { Hart, type Environment } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import { applyPatches } from '../inputs/patches.js';
import type { Recording } from '../recording.js';
import { Mismatch } from '../replay/mismatch.js';
import { MemoryImage } from './memory-image.js';
import { LIMITS } from './strata-log.js';
import { readThreadLog, threadStream, type Entry } from './thread-log.js';
import { allBytes, spanBytes, withBytes, type Access } from './trace.js';

const ARENA_BYTES = 4096;

/** How many more instructions, accesses and lines a recording can hold. Replaying a thread uses them up. */
export interface Budget {
  instructions: number;
  accesses: number;
  lines: number;
}

/** A thread's accesses in program order. */
export function replayAlone(recording: Recording, thread: number, budget = budgetOf(recording)): Access[] {
  const { config, header } = recording;
  const solo = new SoloThread(thread, header.memoryModel === 'tso' ? config.storeBuffer.entries : 0, budget);
  for (const [instructions, entry] of readThreadLog(recording.log(threadStream(thread)), config.lineBytes)) {
    solo.execute(instructions);
    solo.apply(entry);
  }
  return solo.trace;
}

export function budgetOf({ trailer }: Recording): Budget {
  const instructions = trailer.cores.reduce((sum, [leader]) => sum + leader.instructions, 0);
  return { instructions, accesses: LIMITS.operations, lines: LIMITS.lines };
}

class SoloThread implements Environment {
  readonly trace: Access[] = [];
  private readonly hart: Hart;
  /** Where a load finds its value, in the hart's arena. */
  private readonly bounce: number;
  private readonly memory = new MemoryImage();
  private readonly code = new MemoryImage();
  private readonly decoded = new Map<number, Decoded>();
  private readonly buffer: Access[] = [];
  private operations = 0;
  private stores = 0;
  /** What the log has said of the next instruction. */
  private missed = false;
  private forwarded = 0;
  private outcome = 0;

  constructor(
    private readonly thread: number,
    private readonly bufferEntries: number,
    private readonly budget: Budget,
  ) {
    const arena = new Arena(ARENA_BYTES);
    this.hart = new Hart(arena, this);
    this.bounce = arena.reserve(8);
  }

  execute(instructions: number): void {
    const { hart, decoded } = this;
    if ((this.budget.instructions -= instructions) < 0)
      throw this.mismatch('it runs for longer than the whole run');
    for (let left = instructions; left > 0; left--) {
      const { pc } = hart;
      let op = decoded.get(pc);
      if (!op) decoded.set(pc, (op = decode(Number(this.code.read(this.checked(pc), 4)), pc)));
      op.execute(hart, op);
      const { unit } = op.instruction;
      hart.pc = unit === 'jump' || unit === 'branch' ? hart.nextPc : pc + op.lengthBytes;
    }
  }

  apply(entry: Entry): void {
    if ('bytes' in entry && --this.budget.lines < 0)
      throw this.mismatch(`the logs hold more than ${grouped(LIMITS.lines)} lines`);
    switch (entry.kind) {
      case 'header':
        return applyPatches(this.hart.state, entry.patches);
      case 'stop':
        return this.fence();
      case 'code':
        for (let at = -2; at < entry.bytes.length; at += 2) this.decoded.delete(entry.address + at);
        return this.code.set(entry.address, entry.bytes);
      case 'forward':
        return void (this.forwarded = entry.value);
      case 'outcome':
        return void (this.outcome = entry.value);
    }
    this.drainTo(entry.buffered);
    if (entry.kind === 'fill') this.memory.set(entry.address, entry.bytes);
    if (!entry.byCommit) this.missed = true;
    else if (this.buffer.length > 0) this.buffer[0].missed = true;
  }

  load(base: number, offset: number, sizeBytes: number): number {
    const address = this.checked(this.hart.address(base, offset));
    const forwarded = this.forwarded & allBytes(sizeBytes);
    const fromMemory = allBytes(sizeBytes) & ~forwarded;
    this.forwarded = 0;
    // A store that has one of its bytes, and did not supply it, had committed.
    const shadowing = this.buffer.findLastIndex((store) => (overlap(store, address) & fromMemory) !== 0);
    this.drainTo(this.buffer.length - shadowing - 1);

    let value = this.memory.read(address, sizeBytes);
    const sources: [Access, number][] = [];
    for (let index = this.buffer.length - 1, wanted = forwarded; wanted !== 0; index--) {
      if (index < 0) throw this.mismatch('it forwards a load from an empty store buffer');
      const store = this.buffer[index];
      const bytes = overlap(store, address) & wanted;
      if (bytes === 0) continue;
      wanted &= ~bytes;
      value = withBytes(value, store.after << BigInt(8 * (store.address - address)), bytes);
      sources.push([store, bytes]);
    }
    this.count();
    if (fromMemory !== 0) this.add('load', address, fromMemory, value);
    for (const [store, bytes] of sources) this.add('load', address, bytes, value, store);
    this.hart.data.setBigUint64(this.bounce, value, true);
    return this.bounce;
  }

  store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    this.write('store', this.hart.address(base, offset), sizeBytes, joined(low, high, sizeBytes));
  }

  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint {
    this.fence();
    const address = this.checked(this.hart.address(base, 0));
    const old = BigInt.asIntN(8 * sizeBytes, this.memory.read(address, sizeBytes));
    this.write('atomic', address, sizeBytes, BigInt.asUintN(8 * sizeBytes, replace(old)));
    return old;
  }

  loadReserved(base: number, sizeBytes: number): number {
    this.fence();
    return this.load(base, 0, sizeBytes);
  }

  storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    this.fence();
    const outcome = this.readCounter();
    if (outcome === 0)
      this.write('atomic', this.hart.address(base, 0), sizeBytes, joined(low, high, sizeBytes));
    return outcome;
  }

  fence(): void {
    this.drainTo(0);
  }

  readCounter(): number {
    const { outcome } = this;
    this.outcome = 0;
    return outcome;
  }

  /** The recorded thread stopped before each instruction that trapped. */
  raise(): void {
    throw this.mismatch('it traps too soon');
  }

  private write(kind: 'store' | 'atomic', address: number, sizeBytes: number, value: bigint): void {
    this.count();
    this.stores++;
    this.buffer.push(this.add(kind, this.checked(address), allBytes(sizeBytes), value));
    this.drainTo(kind === 'atomic' ? 0 : this.bufferEntries);
  }

  private drainTo(size: number): void {
    while (this.buffer.length > size) {
      const store = this.buffer.shift() as Access;
      store.before = this.memory.read(store.address, spanBytes(store));
      this.memory.write(store.address, spanBytes(store), store.after);
    }
  }

  private count(): void {
    this.operations++;
    if (--this.budget.accesses < 0)
      throw this.mismatch(`it makes more than ${grouped(LIMITS.operations)} accesses`);
  }

  private add(kind: Access['kind'], address: number, bytes: number, value: bigint, source?: Access): Access {
    const { thread, operations: operation, stores, missed } = this;
    const drained = kind === 'load' ? stores - this.buffer.length : stores - 1;
    const access = {
      thread,
      kind,
      operation,
      address,
      bytes,
      before: value,
      after: value,
      stores,
      drained,
      source,
      missed,
    };
    this.missed = false;
    this.trace.push(access);
    return access;
  }

  private checked(address: number): number {
    if (Number.isInteger(address) && address >= 0 && address < ADDRESS_LIMIT) return address;
    throw this.mismatch('it reaches a wild address');
  }

  private mismatch(what: string): Mismatch {
    return new Mismatch(
      what,
      `in thread ${this.thread}, replayed alone to its access ${grouped(this.operations)}`,
    );
  }
}

function joined(low: number, high: number, sizeBytes: number): bigint {
  return BigInt.asUintN(8 * sizeBytes, (BigInt(high) << 32n) | BigInt(low >>> 0));
}

/** The set of a store's bytes, as places in an access at `address`. */
function overlap(store: Access, address: number): number {
  const distance = store.address - address;
  if (distance >= 8 || distance <= -8) return 0;
  return distance >= 0 ? store.bytes << distance : store.bytes >> -distance;
}
