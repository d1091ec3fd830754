/** Memcheck's findings: what went wrong, and what is known of the address or the value. */
import { counted, hex } from '../../../common/text.js';
import { SP } from '../../../isa/registers.js';
import type { FindingNote } from '../../../machine/findings.js';
import { READ } from '../../../memory/address-space.js';
import { traceKey, type Trace } from '../guest/call-stack.js';
import { sourceNameOf } from '../guest/data-names.js';
import type { Family, Heap, HeapBlock, HeapEvent } from '../guest/heap.js';
import type { Moment } from '../shadow/monitor.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import { isHeapOrigin, siteOfOrigin } from './validity.js';

/** How far from a block an address may be, and still be described by it. */
const REACH_BYTES = 4096;
const STRIDE_BYTES = 8;
const RELEASES: Readonly<Record<Family, string>> = { malloc: 'free', new: 'delete', 'new[]': 'delete[]' };

export class Complaints {
  /** One call that walks on past the end of a block, with several instructions, gives one finding. */
  private last: { kind: string; caller: Trace | undefined; place: string; address: number } | undefined;
  private readonly heap: Heap;

  constructor(private readonly memory: ShadowMemory) {
    this.heap = memory.guest.followHeap();
  }

  /** `address` is the first byte that is out of bounds, and `owner` the block that the pointer was made for. */
  invalidAccess(moment: Moment, isWrite: boolean, what: string, address: number, owner?: HeapBlock): void {
    const verb = isWrite ? 'write' : 'read';
    this.add(
      `invalid-${verb}`,
      moment,
      `invalid ${verb} ${what}`,
      () => this.whereIs(address, moment, owner),
      address,
    );
  }

  undefinedValue(
    moment: Moment,
    kind: 'branch' | 'address' | 'argument',
    message: string,
    origin: number,
  ): void {
    const made = isHeapOrigin(origin) ? 'a heap allocation' : 'a stack frame';
    const trace = this.memory.sites.trace(siteOfOrigin(origin));
    this.add(`uninitialised-${kind}`, moment, message, () =>
      trace ? [this.note(`The value comes from ${made}, made here:`, trace)] : [],
    );
  }

  invalidRelease(moment: Moment, address: number, owner?: HeapBlock): void {
    const block = owner ?? this.heap.holding(address);
    const [kind, message] =
      block?.release && block.address === address
        ? ['double-free', 'release of a block that has been released already']
        : ['invalid-free', 'release of an address at which no block starts'];
    this.add(kind, moment, message, () => this.whereIs(address, moment, owner), address);
  }

  mismatchedRelease(moment: Moment, block: HeapBlock, release: HeapEvent): void {
    const message = `${RELEASES[release.family]} of a block that came from ${block.allocation.family}`;
    const notes = (): FindingNote[] => [this.event('It was allocated', block.allocation)];
    this.add('mismatched-free', moment, message, notes, block.address);
  }

  private add(
    kind: string,
    moment: Moment,
    message: string,
    notes: () => FindingNote[],
    address?: number,
  ): void {
    const { last } = this;
    const { caller } = moment.trace;
    const goesOn =
      last?.kind === kind &&
      last.caller === caller &&
      Math.abs(last.address - (address ?? NaN)) <= STRIDE_BYTES;
    const place = goesOn ? last.place : traceKey(moment.trace);
    this.last = { kind, caller, place, address: address ?? NaN };
    this.memory.machine.findings.add('memcheck', kind, place, () => ({
      message,
      ...this.memory.observe(moment),
      ...(address !== undefined && { address: hex(address) }),
      notes: notes(),
    }));
  }

  private whereIs(address: number, { core }: Moment, owner?: HeapBlock): FindingNote[] {
    const { heap } = this;
    const { places } = this.memory.guest;
    const subject = `Address ${hex(address)} is`;
    // Memory just past a live block may have been part of another, before that one was made.
    const [held, beside] = [heap.holding(address), heap.nearest(address, STRIDE_BYTES)];
    const isOverrun = held?.release && beside && beside.id > held.id && beside.address < address;
    const block = owner ?? (isOverrun ? beside : (held ?? heap.nearest(address, REACH_BYTES)));
    if (!block) {
      const { mapping, symbol } = places.locate('leader', address) ?? {};
      const belowBytes = core.hart.address(SP, 0) - address;
      if (mapping === undefined) return [{ message: `${subject} not mapped.` }];
      if (belowBytes > 0 && core.replica.space.permits(address, belowBytes, READ) && !symbol)
        return [{ message: `${subject} ${counted(belowBytes, 'byte')} below the stack pointer.` }];
      return [
        {
          message: `${subject} in ${symbol ? sourceNameOf(symbol) : mapping || 'anonymous memory'}, and in no heap block.`,
        },
      ];
    }
    const offset = address - block.address;
    const [bytes, side] =
      offset < 0
        ? [-offset, 'before']
        : offset < block.sizeBytes
          ? [offset, 'inside']
          : [offset - block.sizeBytes, 'after'];
    const place = `${subject} ${counted(bytes, 'byte')} ${side} a block of ${counted(block.sizeBytes, 'byte')}`;
    const notes = block.release
      ? [this.event(`${place}, released`, block.release), this.event('It was allocated', block.allocation)]
      : [this.event(`${place}, allocated`, block.allocation)];
    if (owner && held && held !== owner)
      notes.push(this.event('The memory belongs to another block, allocated', held.allocation));
    return notes;
  }

  private event(text: string, { thread, trace }: HeapEvent): FindingNote {
    return this.note(`${text} by thread ${thread} here:`, trace);
  }

  private note(message: string, trace: Trace): FindingNote {
    return { message, backtrace: this.memory.guest.backtrace(trace) };
  }
}
