/**
 * The guest's heap blocks, from its calls to the allocator. A block is live from the return of the call
 * that made it to the start of the call that releases it, so two live blocks never overlap, whatever the threads do.
 */
import type { Core } from '../../../chip/core.js';
import { PAGE_BYTES, pageCeiling } from '../../../memory/address-space.js';
import type { Call, Trace } from './call-stack.js';
import type { CallListener } from './call-tracker.js';
import { readPointer } from './thread-view.js';

/** What a block was made with, or released as if made with. */
export type Family = 'malloc' | 'new' | 'new[]';

export interface HeapEvent {
  readonly thread: number;
  readonly family: Family;
  /** From the outermost of the operators and allocator functions that were called. */
  readonly trace: Trace;
}

export interface HeapBlock {
  /** Counts from 1, in order of allocation. */
  readonly id: number;
  readonly address: number;
  readonly sizeBytes: number;
  /** More than that once the program has asked `malloc_usable_size`, and may use all that it was told. */
  usableBytes: number;
  /** It came from `calloc`. */
  readonly zeroed: boolean;
  readonly allocation: HeapEvent;
  release: HeapEvent | undefined;
}

export interface HeapListener {
  /** `resized` is the block that `realloc` was given. If `realloc` fails, `block` is a copy of it. */
  allocated?(block: HeapBlock, call: Call, resized: HeapBlock | undefined): void;
  /** Its `usableBytes` have grown from `fromBytes`. */
  widened?(block: HeapBlock, fromBytes: number): void;
  /** `free` or `realloc` has been entered. */
  released?(block: HeapBlock, call: Call): void;
  /** One of them was given an address at which no live block starts. */
  misreleased?(address: number, attempt: HeapEvent, call: Call): void;
}

/** At least this many released blocks are remembered, for reports. */
const REMEMBERED_BLOCKS = 1 << 15;

export class Heap implements CallListener {
  readonly listeners: HeapListener[] = [];
  /** By address, oldest first. */
  readonly live = new Map<number, HeapBlock>();
  allocations = 0;
  private released: HeapBlock[] = [];
  private readonly resizing = new Map<Call, HeapBlock>();

  /** The live block that holds an address, or else the latest released one that did. For reports: it searches. */
  holding(address: number): HeapBlock | undefined {
    const holds = (block: HeapBlock): boolean => address === block.address || distance(block, address) === 0;
    return [...this.live.values()].find(holds) ?? this.released.findLast(holds);
  }

  /** The live block that is nearest to an address, within `reachBytes`. For reports too. */
  nearest(address: number, reachBytes: number): HeapBlock | undefined {
    let best: HeapBlock | undefined;
    for (const block of this.live.values())
      if (distance(block, address) < (best ? distance(best, address) : reachBytes + 1)) best = block;
    return best;
  }

  entered(call: Call): void {
    const [address] = call.args;
    if ((call.action !== 'release' && call.action !== 'reallocate') || address === 0) return;
    const block = this.live.get(address);
    const event = eventOf(call, 'delete');
    if (!block) return this.listeners.forEach((listener) => listener.misreleased?.(address, event, call));
    block.release = event;
    this.live.delete(address);
    if (this.released.push(block) >= 2 * REMEMBERED_BLOCKS)
      this.released = this.released.slice(REMEMBERED_BLOCKS);
    if (call.action === 'reallocate') this.resizing.set(call, block);
    for (const listener of this.listeners) listener.released?.(block, call);
  }

  returned(call: Call, core: Core): void {
    if (call.name === 'malloc_usable_size') return this.widen(call);
    if (call.action !== 'allocate' && call.action !== 'reallocate') return;
    const resized = this.resizing.get(call);
    if (resized) this.resizing.delete(call);
    const [address, sizeBytes] = [addressOf(call, core), sizeOf(call)];
    const zeroed = call.name === 'calloc';
    if (address !== 0)
      this.add(
        { address, sizeBytes, usableBytes: sizeBytes, zeroed, allocation: eventOf(call, 'new') },
        call,
        resized,
      );
    else if (resized && sizeBytes > 0) this.add(resized, call, resized);
  }

  private add(made: Omit<HeapBlock, 'id' | 'release'>, call: Call, resized: HeapBlock | undefined): void {
    const { address, sizeBytes, usableBytes, zeroed, allocation } = made;
    const id = ++this.allocations;
    const block = { id, address, sizeBytes, usableBytes, zeroed, allocation, release: undefined };
    this.live.set(address, block);
    for (const listener of this.listeners) listener.allocated?.(block, call, resized);
  }

  private widen({ args: [address], result }: Call): void {
    const block = this.live.get(address);
    if (!block || result <= block.usableBytes) return;
    const fromBytes = block.usableBytes;
    block.usableBytes = result;
    for (const listener of this.listeners) listener.widened?.(block, fromBytes);
  }
}

/** 0 inside the block, and 1 for the bytes on either side. */
function distance({ address: start, sizeBytes }: HeapBlock, address: number): number {
  return Math.max(start - address, address - (start + sizeBytes - 1), 0);
}

function addressOf({ name, args, result, status }: Call, core: Core): number {
  if (name !== 'posix_memalign') return result;
  return status === 0 ? readPointer(core, args[0]) : 0;
}

function sizeOf({ name, args }: Call): number {
  if (name === 'malloc' || name === 'valloc') return args[0];
  if (name === 'pvalloc') return pageCeiling(args[0]) || PAGE_BYTES;
  if (name === 'calloc') return args[0] * args[1];
  return args[name === 'posix_memalign' ? 2 : 1];
}

/** An operator counts only if it made the call itself: a failing `new` also allocates its exception. */
function eventOf(call: Call, operator: 'new' | 'delete'): HeapEvent {
  let first = call;
  for (let { outer } = first; outer?.action === operator && callsDirectly(outer, first); { outer } = first)
    first = outer;
  const family = first === call ? 'malloc' : first.subject === 'array' ? 'new[]' : 'new';
  return { thread: call.thread, family, trace: first.trace };
}

function callsDirectly(outer: Call, inner: Call): boolean {
  const [frame, innerFrame] = [outer.trace.caller, inner.trace.caller];
  return innerFrame === frame || innerFrame?.caller === frame;
}
