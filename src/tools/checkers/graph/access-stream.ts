/**
 * Tags each leader's accesses in program order, and passes them on as they are performed. A store is tagged
 * as it retires, never as it commits: tags given in the order of performing could not disagree with it.
 */
import { log2 } from '../../../common/bits.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import type {
  CoreEvent,
  DataEvent,
  KernelAccessEvent,
  Probe,
  RetireEvent,
} from '../../../machine/hooks/probe.js';
import { READ, WRITE } from '../../../memory/address-space.js';
import { instructionAt } from '../../../memory/code-cache.js';
import { physicalByte } from '../../../memory/data-access.js';
import { FenceTags, type FenceTag } from './fence-tags.js';
import { FULL_FENCE, LOAD, STORE, UPDATE, fenceMask } from '../common/ordering.js';

export interface Access {
  readonly core: number;
  /** Rises along its core's program order, with gaps. */
  readonly order: number;
  readonly pc: number;
  readonly address: number;
  readonly sizeBytes: number;
  readonly firstByte: number;
  readonly lastByte: number;
  /** An AMO becomes a store too, and is fenced, once its load is done. */
  type: number;
  fences: FenceTag;
  /** When it was performed. */
  cycle: number;
}

export interface AccessSink {
  /** A load reads a line in its cache, or a store writes one. */
  performed(access: Access, line: number, type: number): void;
  /** A store has just written a line from which a load had been given its value beforehand. */
  forwarded(load: Access, line: number): void;
  /** All that one access does has been passed on. */
  settled(access: Access): void;
}

const OPCODE_MASK = 0x7f;
const FENCE_OPCODE = 0b0001111;
const SYSTEM_OPCODE = 0b1110011;

interface Waiting {
  readonly store: Access;
  readonly instruction: number;
  /** The loads that were forwarded from it. */
  loads: Access[] | undefined;
}

/** A store that has left the store buffer and takes longer than this to commit is given up for lost. */
const LOST_AFTER_CYCLES = 10_000;

class CoreState {
  readonly fences = new FenceTags();
  /** The kernel's accesses take numbers between those of instructions. */
  kernelAccesses = 0;
  waiting: Waiting[] = [];
  delayedLoads = 0;
  /** The latest `lr`, or the load of an AMO. */
  atomicLoad: Access | undefined = undefined;
  /** The numbers of the youngest instruction that has been tagged, and of a store that committed before it retired. */
  youngest = 0;
  earlyStore = 0;

  constructor(readonly core: Core) {}

  /** A store that a faulty core has lost must not hold everything back for ever. */
  forgetLostStores(): void {
    const { waiting, core } = this;
    while (waiting.length > 0 && core.cycles - waiting[0].store.cycle > LOST_AFTER_CYCLES) {
      const [{ instruction, loads }] = waiting;
      if (core.buffering?.buffer.stores.some((store) => store.instruction === instruction)) return;
      this.delayedLoads -= loads?.length ?? 0;
      waiting.shift();
    }
  }

  /** A core that is in the kernel or idle has written every store that it ever will. */
  enterKernel(): void {
    this.fences.fence(FULL_FENCE);
    this.waiting = [];
    this.delayedLoads = this.youngest = this.earlyStore = 0;
  }
}

export class AccessStream implements Probe {
  accesses = 0;
  private readonly states: readonly CoreState[];
  private readonly lineShift: number;

  constructor(
    private readonly machine: Machine,
    private readonly sink: AccessSink,
  ) {
    const { cpus, config } = machine.chip;
    this.states = cpus.map(({ leader }) => new CoreState(leader));
    this.lineShift = log2(config.lineBytes);
  }

  /** How many forwarded loads wait for their stores to commit. */
  delayedLoads(core: number): number {
    return this.states[core].delayedLoads;
  }

  /** Whether a core has performed part of an instruction that has yet to retire. */
  isAhead(core: number): boolean {
    const state = this.states[core];
    return state.youngest > state.core.retired[0];
  }

  /** Whether a core has performed all that it has begun. */
  isDrained(core: number): boolean {
    this.states[core].forgetLostStores();
    return this.states[core].waiting.length === 0 && !this.isAhead(core);
  }

  /** For each core, the order of its oldest access that other cores cannot see yet. */
  unperformed(): number[] {
    return this.states.map((state) => {
      state.forgetLostStores();
      return state.waiting.at(0)?.store.order ?? state.core.retired[0] + 1 + state.kernelAccesses;
    });
  }

  /** Fences are seen as instructions, whether or not the hardware honours them. */
  retire({ replica, core, op }: RetireEvent): void {
    const opcode = op.word & OPCODE_MASK;
    if ((opcode !== FENCE_OPCODE && opcode !== SYSTEM_OPCODE) || replica !== 'leader') return;
    if (op.instruction.name === 'ecall') this.states[core].enterKernel();
    else this.states[core].fences.fence(fenceMask(op));
  }

  contextSwitch({ core }: CoreEvent): void {
    this.states[core].enterKernel();
  }

  loadPerformed(event: DataEvent): void {
    if (event.replica !== 'leader') return;
    const state = this.states[event.core];
    const load = this.tag(state, event, LOAD);
    if (event.atomic) state.atomicLoad = load;
    if (event.forwardedBytes !== (1 << event.sizeBytes) - 1) {
      this.perform(load, LOAD);
    } else {
      const source = sourceOf(load, state.waiting);
      if (source !== undefined) {
        (source.loads ??= []).push(load);
        state.delayedLoads++;
      }
    }
    this.sink.settled(load);
  }

  storeRetired(event: DataEvent): void {
    if (event.replica !== 'leader') return;
    const state = this.states[event.core];
    const { instruction, atomic } = event;
    const { fences, atomicLoad } = state;
    if (instruction === state.earlyStore) {
      // It was tagged as it committed, and now takes its turn among the fences.
      fences.take();
      return;
    }
    state.forgetLostStores();
    if (atomic) fences.fence(FULL_FENCE);
    const isUpdate = atomic && atomicLoad?.order === instruction + state.kernelAccesses;
    const store = isUpdate ? atomicLoad : this.tag(state, event, STORE);
    if (isUpdate) [store.type, store.fences] = [UPDATE, fences.take()];
    if (atomic) fences.fence(FULL_FENCE);
    state.waiting.push({ store, instruction, loads: undefined });
  }

  storeCommitted(event: DataEvent): void {
    if (event.replica !== 'leader') return;
    const state = this.states[event.core];
    const { waiting } = state;
    let index = waiting.length - 1;
    while (index >= 0 && waiting[index].instruction !== event.instruction) index--;
    if (index < 0) state.earlyStore = event.instruction;
    const store = index < 0 ? this.tag(state, event, STORE) : waiting[index].store;
    const loads = index < 0 ? undefined : waiting[index].loads;
    if (index === waiting.length - 1) waiting.pop();
    else if (index >= 0) waiting.splice(index, 1);

    store.cycle = event.cycle;
    this.perform(store, STORE);
    if (loads !== undefined) this.release(loads, store, state);
    this.sink.settled(store);
  }

  /** The kernel runs with its core's buffer drained, so its accesses are fenced. */
  kernelAccess({ replica, core, pc, address, sizeBytes, cycle, isWrite }: KernelAccessEvent): void {
    if (replica !== 'leader') return;
    const state = this.states[core];
    state.enterKernel();
    const order = state.core.retired[0] + ++state.kernelAccesses;
    const firstByte = this.machine.chip.spaces[0].translate(address, isWrite ? WRITE : READ);
    const [type, fences, lastByte] = [isWrite ? STORE : LOAD, state.fences.take(), firstByte + sizeBytes - 1];
    const access = { core, order, pc, address, sizeBytes, firstByte, lastByte, type, fences, cycle };
    state.fences.fence(FULL_FENCE);
    this.accesses++;
    this.perform(access, type);
    this.sink.settled(access);
  }

  private tag(state: CoreState, event: DataEvent, type: number): Access {
    const { instruction, pc } = event;
    const isEarly = instruction > state.core.retired[0] + 1;
    if (instruction > state.youngest) state.youngest = instruction;
    this.accesses++;
    return {
      core: event.core,
      order: instruction + state.kernelAccesses,
      pc,
      address: event.address,
      sizeBytes: event.sizeBytes,
      firstByte: event.physicalAddress,
      lastByte: event.lastPhysicalAddress,
      type,
      fences: isEarly ? state.fences.ahead(masksBefore(pc, state.core)) : state.fences.take(),
      cycle: event.cycle,
    };
  }

  private perform(access: Access, type: number): void {
    const first = access.firstByte >> this.lineShift;
    const last = access.lastByte >> this.lineShift;
    this.sink.performed(access, first, type);
    if (last !== first) this.sink.performed(access, last, type);
  }

  private release(loads: readonly Access[], store: Access, state: CoreState): void {
    const { lineShift, sink } = this;
    const isWritten = (line: number): boolean =>
      line === store.firstByte >> lineShift || line === store.lastByte >> lineShift;
    state.delayedLoads -= loads.length;
    for (const load of loads) {
      const [first, last] = [load.firstByte >> lineShift, load.lastByte >> lineShift];
      if (isWritten(first)) sink.forwarded(load, first);
      if (last !== first && isWritten(last)) sink.forwarded(load, last);
    }
  }
}

/** What each instruction orders, from the one that a core is executing up to one that has overtaken it. */
function masksBefore(pc: number, { hart, replica }: Core): number[] {
  const masks: number[] = [];
  for (let op = instructionAt(replica.space, hart.pc); op !== undefined && op.pc < pc;) {
    masks.push(fenceMask(op));
    op = instructionAt(replica.space, op.pc + op.lengthBytes);
  }
  return masks;
}

/** The youngest waiting store that has a byte of a load. */
function sourceOf(load: Access, waiting: readonly Waiting[]): Waiting | undefined {
  return waiting.findLast(({ store }) => hasByte(store, load.firstByte) || hasByte(load, store.firstByte));
}

function hasByte(access: Access, byte: number): boolean {
  for (let index = 0; index < access.sizeBytes; index++)
    if (physicalByte(access, index) === byte) return true;
  return false;
}
