/**
 * MemLeak's metadata (section 6 of the Resolve paper). A pointer's first byte, or its register, is labelled
 * with the heap object that it was derived from, and each object counts its labels.
 */
import type { Decoded } from '../../../isa/instruction.js';
import { DISCARD, SP } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import { FRAME_POINTER } from '../../../os/loader/prologue.js';
import type { CallStack, Trace } from '../guest/call-stack.js';
import type { HeapBlock } from '../guest/heap.js';
import { POINTER_BYTES } from '../guest/thread-view.js';
import { sources } from '../resolve/by-instruction.js';
import type { Event } from '../resolve/event.js';
import { LabelRegisters } from '../resolve/label-registers.js';
import type { Lifeguard } from '../resolve/lifeguard.js';

/** A pointer that lies in a freed block or a finished call's frame. It no longer keeps anything alive. */
const STALE = -1;
/** A value may stray this far from its object and still count, as a loop's or a 1-based array's pointer does. */
const SLACK_BYTES = 4096;

/** The last thing that the program did with a pointer to an object. */
export type Sighting = 'used' | 'overwritten' | 'freed';

export class HeapObject {
  references = 0;
  /** Calls to `realloc` that have it, as far as the monitors know. */
  resizes = 0;
  sighting: Sighting | undefined = undefined;
  sightingPc = 0;
  sightingCaller: Trace | undefined = undefined;
  /** The cycle at which its count fell to 0, if it has stayed there. */
  lostAt: number | undefined = undefined;

  constructor(
    readonly label: number,
    /** A `realloc` that does not move it replaces this. */
    public block: HeapBlock,
  ) {}

  isNear(address: number): boolean {
    const { address: start, sizeBytes } = this.block;
    return address >= start - SLACK_BYTES && address <= start + sizeBytes + SLACK_BYTES;
  }
}

export class PointerDetail {
  /** An instruction's result, or the label that the allocator has handed out. */
  value = 0;
  inAllocator = false;
  /** What a `tool` event stands for. */
  meaning: 'allocated' | 'resized' | 'expired' | 'freed' = 'allocated';
}

type PointerEvent = Event<PointerDetail>;

export class References implements Lifeguard<LabelRegisters, PointerDetail> {
  /** The live objects, by label. */
  readonly objects = new Map<number, HeapObject>();
  onPop: ((core: Core, from: number, to: number) => void) | undefined = undefined;
  onLost: ((object: HeapObject) => void) | undefined = undefined;
  private readonly unreferenced: HeapObject[] = [];
  /** By core, the stack pointer before the instruction that is retiring. */
  readonly stackPointers: number[] = [];
  private latestCycle = 0;

  newRegisters(shared: boolean): LabelRegisters {
    return new LabelRegisters(shared ? (old, label) => this.recount(old, label) : undefined);
  }

  newDetail(): PointerDetail {
    return new PointerDetail();
  }

  capture({ detail, destination, op }: PointerEvent, core: Core, stack: CallStack): void {
    detail.value = destination < DISCARD ? core.hart.address(destination, 0) : NaN;
    detail.inAllocator = stack.inAllocator;
    if (destination !== SP) return;
    const [from, to] = [this.stackPointers[core.index], detail.value];
    this.stackPointers[core.index] = to;
    // A stack pointer that is loaded or copied may belong to another stack.
    if (to > from && op && isPop(op)) this.onPop?.(core, from, to);
  }

  propagate(event: PointerEvent, registers: LabelRegisters, bytes: Float64Array): void {
    const { op, destination, sizeBytes } = event;
    const { labels } = registers;
    this.latestCycle = event.readyAt;
    if (event.kind === 'tool') return this.applyOwn(event, registers, bytes);
    if (op === undefined) return void bytes.fill(0, 0, sizeBytes);
    const { left, right } = sources(op);
    if (sizeBytes === 0) {
      const isPlain = labels[left] <= 0 && labels[right] <= 0;
      return registers.set(
        destination,
        isPlain ? 0 : this.derived(event, labels[left]) || this.derived(event, labels[right]),
      );
    }
    const loaded = event.reads ? bytes[0] : 0;
    // An AMO other than a swap leaves a pointer with other low bits, or a count.
    const stored = !event.writes
      ? 0
      : event.reads && !op.instruction.name.startsWith('amoswap')
        ? labels[right] || loaded
        : labels[right];
    if (left !== SP) {
      if (labels[left] > 0) this.sight(labels[left], 'used', event);
      if (loaded > 0 || stored > 0) this.sight(Math.max(loaded, stored), 'used', event);
    }
    if (event.writes) for (let i = 0; i < sizeBytes; i++) bytes[i] = i === 0 ? stored : 0;
    registers.set(destination, loaded);
  }

  replaced(old: number, label: number, event: PointerEvent | undefined): void {
    if (old > 0 && event?.kind === 'instruction' && event.op?.rs1 !== SP)
      this.sight(old, 'overwritten', event);
    if (old > 0 && event?.kind === 'tool' && event.detail.meaning === 'freed')
      this.sight(old, 'freed', event);
    this.recount(old, label);
  }

  /** Within a cycle a count can fall before it rises, so only now does 0 mean anything. */
  settled(): void {
    for (let object = this.unreferenced.pop(); object; object = this.unreferenced.pop()) {
      if (object.references > 0 || object.resizes > 0) continue;
      object.lostAt = this.latestCycle;
      this.onLost?.(object);
    }
  }

  private applyOwn(event: PointerEvent, registers: LabelRegisters, bytes: Float64Array): void {
    const { meaning, value, inAllocator } = event.detail;
    if (meaning === 'expired' || meaning === 'freed') {
      // The allocator's own frames have held blocks' addresses from before those had labels.
      for (let i = 0; i < event.sizeBytes; i++)
        if (bytes[i] !== 0 || (inAllocator && ((event.address + i) & (POINTER_BYTES - 1)) === 0))
          bytes[i] = STALE;
      return;
    }
    const object = this.objects.get(value);
    if (object) this.unreferenced.push(object);
    if (object && meaning === 'resized') object.resizes--;
    if (event.writes) bytes.fill(0, 1, event.sizeBytes)[0] = value;
    else registers.set(event.destination, value);
  }

  /** What the allocator derives from a block's address points at its own records. */
  private derived({ detail: { value, inAllocator } }: PointerEvent, label: number): number {
    const object = label > 0 ? this.objects.get(label) : undefined;
    if (!object) return 0;
    return (inAllocator ? value === object.block.address : Number.isNaN(value) || object.isNear(value))
      ? label
      : 0;
  }

  private sight(label: number, sighting: Sighting, event: PointerEvent): void {
    const object = this.objects.get(label);
    if (!object || event.kind === 'transfer' || (event.kind === 'instruction' && event.detail.inAllocator))
      return;
    object.sighting = sighting;
    object.sightingPc = event.pc;
    object.sightingCaller = event.caller;
  }

  private recount(old: number, label: number): void {
    const gained = label > 0 ? this.objects.get(label) : undefined;
    if (gained && gained.references++ === 0) gained.lostAt = undefined;
    const lost = old > 0 ? this.objects.get(old) : undefined;
    if (lost && --lost.references === 0) this.unreferenced.push(lost);
  }
}

function isPop({ instruction, rs1, rs2 }: Decoded): boolean {
  const base = rs1 === 0 ? rs2 : rs1;
  return instruction.unit === 'integer' && (base === SP || base === FRAME_POINTER);
}
