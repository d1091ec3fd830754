/**
 * One leader core's atomic blocks (section 2.2). A block opens with the real access and closes with the shadow
 * accesses, and the core's turn may end between the two. Unless the design is `uncoupled`, a core whose access
 * conflicts with an open block waits, so a load's metadata always comes from the store that supplied its data.
 */
import { WAIT, type CoreClock } from '../../../common/core-clock.js';
import type { Decoded } from '../../../isa/instruction.js';
import type { BufferingUnit } from '../../../chip/buffering-unit.js';
import { TURN, type Core } from '../../../chip/core.js';
import { PAGE_BYTES, READ } from '../../../memory/address-space.js';
import type { MemoryUse } from '../common/operands.js';
import type { BlockLines } from './block-lines.js';
import { COST } from './design.js';
import { Access } from './monitor.js';
import type { ShadowMemory } from './shadow-memory.js';

const ANY_USE: MemoryUse = { kind: 'load', sizeBytes: 1, signed: false, destination: 0, source: 0 };

export class Lane {
  thread = 0;
  /** The access whose shadow accesses are still to come. */
  open: Access | undefined = undefined;
  /** Cores that are waiting for that block to close. */
  private waiters = 0;
  /** A ring: the buffered stores, oldest first, and then the access that is being made. */
  private readonly accesses: Access[];
  private oldest = 0;
  private buffered = 0;
  /** Stores that commit now do so on the way to another access, and cannot leave their blocks open. */
  private isPerforming = false;

  constructor(
    private readonly memory: ShadowMemory,
    readonly core: Core,
    readonly lines: BlockLines,
  ) {
    const length = (core.buffering?.buffer.entries ?? 0) + 1;
    this.accesses = Array.from(
      { length },
      (_, i) => new Access(core.index * length + i, core, ANY_USE, memory.carried.length),
    );
    if (core.buffering) this.followCommits(core.buffering);
  }

  /** Executes a load, store or atomic as a block. */
  perform(op: Decoded, use: MemoryUse): void {
    const { core, memory } = this;
    const { hart, buffering } = core;
    const access = this.prepare(op, use);
    if (memory.openBlocks > 0 && this.place(access) && this.isRefused(access)) return;

    // A buffered store is counted when it commits, so this sum grows by one for each access and by nothing else.
    const accessesBefore = core.ic.value + this.buffered;
    this.isPerforming = true;
    op.execute(hart, op);
    this.isPerforming = false;
    if (core.stopped) return void (core.trap && memory.faulted(access));

    const waits = buffering !== undefined && buffering.buffer.size > this.buffered;
    if (!waits && core.ic.value + this.buffered === accessesBefore) return;
    this.place(access);
    if (access.loads) this.forward(access);
    memory.retired(access);
    if (waits) this.buffered++;
    else this.begin(access, core.clock);
  }

  /** Ends the open block, if there is one. */
  close(): void {
    const access = this.open;
    if (access === undefined) return;
    this.open = undefined;
    this.memory.openBlocks--;
    this.lines.checkStillHeld();
    this.finish(access);
  }

  /** Between instructions. Cores that were refused get the lines before this one can ask for them again. */
  resume(): void {
    const { core } = this;
    if (this.open !== undefined) this.memory.counters.splitBlocks++;
    this.close();
    if (this.waiters === 0) return;
    core.clock.wait(this.waiters + 1, WAIT.cache);
    this.waiters = 0;
    core.stopped = true;
  }

  /** Gives a range new tags in the stores that are still buffered, as if they had committed first. */
  overwriteBuffered(slot: number, address: number, sizeBytes: number, tag: number): void {
    for (let age = 0; age < this.buffered; age++) {
      const store = this.at(age);
      const to = Math.min(address + sizeBytes - store.address, store.sizeBytes);
      for (let byte = Math.max(address - store.address, 0); byte < to; byte++) store.stored[slot][byte] = tag;
    }
  }

  private at(age: number): Access {
    const index = this.oldest + age;
    return this.accesses[index < this.accesses.length ? index : index - this.accesses.length];
  }

  private prepare(op: Decoded, use: MemoryUse): Access {
    const access = this.at(this.buffered);
    access.use = use;
    access.pc = op.pc;
    access.base = op.rs1;
    access.address = this.core.hart.address(op.rs1, op.imm);
    access.sizeBytes = use.sizeBytes;
    access.thread = this.thread;
    access.loads = use.kind !== 'store' && use.kind !== 'sc';
    access.stores = use.kind !== 'load' && use.kind !== 'lr';
    access.forwardedBytes = 0;
    return access;
  }

  /** False if it is going to fault. */
  private place(access: Access): boolean {
    const { space } = this.core.replica;
    const { address, sizeBytes } = access;
    const first = (access.firstByte = space.translate(address, READ));
    const straddles = (first & (PAGE_BYTES - 1)) + sizeBytes > PAGE_BYTES;
    access.lastByte = straddles ? space.translate(address + sizeBytes - 1, READ) : first + sizeBytes - 1;
    return first !== 0 && access.lastByte !== 0;
  }

  /** If another core's open block has something that the access needs, stops this core until that one has run. */
  private isRefused(access: Access): boolean {
    const { core, memory, lines } = this;
    lines.plan(access);
    for (const other of memory.lanes) {
      if (other.open === undefined || !lines.held.conflictsWith(other.lines.held)) continue;
      // Waiters wake in the order that they came.
      const ticks = Math.max(other.core.clock.now - core.clock.now, 0) + ++other.waiters;
      core.clock.wait(ticks, WAIT.cache);
      memory.counters.ticks[COST.atomicity] += ticks;
      memory.counters.refusals++;
      return (core.stopped = true);
    }
    return false;
  }

  /** Each byte that came from the store buffer takes its tags from the same entry. */
  private forward(load: Access): void {
    for (let age = 0; age < this.buffered; age++) {
      const store = this.at(age);
      const distance = store.address - load.address;
      for (let to = Math.max(distance, 0); to < Math.min(distance + store.sizeBytes, load.sizeBytes); to++) {
        load.forwardedBytes |= 1 << to;
        for (let slot = 0; slot < load.loaded.length; slot++)
          load.loaded[slot][to] = store.stored[slot][to - distance];
      }
    }
  }

  private followCommits(buffering: BufferingUnit): void {
    const { core, memory } = this;
    const { mayCommit, committed } = memory.machine.hooks.of(core);
    mayCommit.add((byKernel) => {
      if (byKernel) memory.closeAll();
      this.close();
      return memory.openBlocks === 0 || !this.isRefused(this.at(0));
    });
    committed.add((byKernel) => {
      const store = this.at(0);
      this.oldest = (this.oldest + 1) % this.accesses.length;
      this.buffered--;
      // The store's misses are posted, and its shadow lines' follow them.
      buffering.buffer.clock.waitUntil(core.clock.now, WAIT.idle);
      this.begin(store, buffering.buffer.clock);
      if (byKernel || this.isPerforming) this.close();
    });
  }

  private begin(access: Access, clock: CoreClock): void {
    const { core, memory, lines } = this;
    lines.plan(access);
    lines.begin(clock);
    memory.counters.blocks++;
    if (memory.isSerial || core.clock.now <= core.turn[TURN.deadline]) return this.finish(access);
    this.open = access;
    memory.openBlocks++;
  }

  private finish(access: Access): void {
    this.lines.end(access);
    this.lines.spend(this.memory.workTicks, COST.tool);
    this.memory.shadow(access);
  }
}
