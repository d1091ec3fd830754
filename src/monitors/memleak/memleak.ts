/** The monitor `memleak`: it ties the allocator's calls to the reference counts, and reports lost blocks. */
import { counted, hex } from '../../common/text.js';
import { A0, SP } from '../../isa/registers.js';
import type { Core } from '../../machine/core.js';
import type { FindingNote } from '../../machine/findings.js';
import type { Machine } from '../../machine/machine.js';
import type { Attachment } from '../../machine/tool.js';
import { traceKey, type Call, type Trace } from '../guest/call-stack.js';
import { Guest } from '../guest/guest.js';
import type { Heap, HeapBlock, HeapListener } from '../guest/heap.js';
import { POINTER_BYTES } from '../guest/thread-view.js';
import { Trailing, type TrailingOptions } from '../resolve/trailing.js';
import { findLeaks, type Leak } from './reachability.js';
import { HeapObject, References, type PointerDetail, type Sighting } from './references.js';

export interface MemLeakOptions extends TrailingOptions {
  readonly report: 'exit' | 'early';
}

/** Enough to tell the callers of a wrapper of a wrapper apart. */
const FOLDING_DEPTH = 6;
const SIGHTINGS: Record<Sighting, string> = {
  used: 'A pointer to it was last used here:',
  overwritten: 'The last pointer to it in memory was overwritten here:',
  freed: 'The last pointer to it was in a block that was freed here:',
};

const bytesOf = (objects: readonly HeapObject[]): number =>
  objects.reduce((sum, { block }) => sum + block.sizeBytes, 0);

export class MemLeak implements HeapListener {
  private readonly references = new References();
  private readonly trailing: Trailing<PointerDetail>;
  private readonly guest: Guest;
  private readonly heap: Heap;
  private readonly objects = new Map<HeapBlock, HeapObject>();
  /** By thread, the `realloc` that it is in, and how many blocks had been allocated when that began. */
  private readonly resizing = new Map<number, { object: HeapObject; allocations: number }>();
  private readonly reported = new Set<HeapObject>();
  private readonly lost = { blocks: 0, bytes: 0 };

  constructor(
    private readonly machine: Machine,
    private readonly options: MemLeakOptions,
  ) {
    this.guest = Guest.of(machine);
    this.trailing = new Trailing(machine, 'memleak', this.references, options);
    this.heap = this.guest.followHeap();
  }

  attach(): Attachment {
    const { references, guest, heap, machine } = this;
    heap.listeners.push(this);
    guest.listen({ returned: (call) => this.endResize(call) });
    references.onPop = (core, from, to) => this.expire(core, from, to);
    if (this.options.report === 'early')
      references.onLost = (object) => this.report({ object, held: [], isRing: false });
    for (const { leader } of machine.chip.cpus)
      leader.beforeBlock.push(
        () => void (references.stackPointers[leader.index] = leader.hart.address(SP, 0)),
      );
    return this.trailing.attachment({
      finish: ({ kind }) => {
        // A program that was stopped in the middle of a fault or an attack has had no chance to clean up.
        if (kind !== 'exited' && kind !== 'interrupted' && kind !== 'limit') return;
        for (const leak of findLeaks(machine, this.trailing.framework, references.objects)) this.report(leak);
      },
      statistics: () => ({
        allocations: heap.allocations,
        liveBlocks: heap.live.size,
        lostBlocks: this.lost.blocks,
        lostBytes: this.lost.bytes,
      }),
    });
  }

  allocated(block: HeapBlock, call: Call, resized: HeapBlock | undefined): void {
    const { capture } = this.trailing;
    const core = this.machine.chip.current;
    const kept = resized?.address === block.address ? this.resizing.get(call.thread)?.object : undefined;
    const object = kept ?? new HeapObject(block.id, block);
    if (kept) this.resizing.delete(call.thread);
    object.block = block;
    this.objects.set(block, object);
    this.references.objects.set(object.label, object);

    const event = capture.log(core.index, 'tool');
    event.detail.meaning = kept ? 'resized' : 'allocated';
    event.detail.value = object.label;
    if (call.name === 'posix_memalign') capture.perform(event, call.args[0], POINTER_BYTES, 'write');
    else if (call.result === block.address) event.destination = A0;
  }

  released(block: HeapBlock, call: Call): void {
    const object = this.objects.get(block);
    if (!object) return;
    this.objects.delete(block);
    if (call.action === 'reallocate') {
      object.resizes++;
      this.resizing.set(call.thread, { object, allocations: this.heap.allocations });
    } else {
      this.references.objects.delete(object.label);
      this.expire(
        this.machine.chip.current,
        block.address,
        block.address + block.usableBytes,
        block.release?.trace,
      );
    }
  }

  /** A `realloc` has moved its block, or freed it. The old copy's pointers had to last until now. */
  private endResize(call: Call): void {
    const resize = call.action === 'reallocate' ? this.resizing.get(call.thread) : undefined;
    if (!resize) return;
    const { label, block } = resize.object;
    this.resizing.delete(call.thread);
    this.references.objects.delete(label);
    // Another thread may have been given that memory meanwhile.
    if (this.resizing.size === 0 && this.heap.allocations <= resize.allocations + 1)
      this.expire(this.machine.chip.current, block.address, block.address + block.usableBytes);
  }

  private expire(core: Core, start: number, end: number, freedAt?: Trace): void {
    this.trailing.capture.update(core.index, start, end, (event) => {
      event.detail.meaning = freedAt ? 'freed' : 'expired';
      event.detail.inAllocator = !freedAt && this.guest.stackOf(event.thread).inAllocator;
      if (freedAt) [event.pc, event.caller] = [freedAt.pc, freedAt.caller];
    });
  }

  private report({ object, held, isRing }: Leak): void {
    const { guest, reported } = this;
    const [isNew, fresh] = [!reported.has(object), [object, ...held].filter((each) => !reported.has(each))];
    for (const each of fresh) reported.add(each);
    this.lost.blocks += fresh.length;
    this.lost.bytes += bytesOf(fresh);
    if (!isNew) return;

    const { address, sizeBytes, allocation } = object.block;
    this.machine.findings.add(
      'memleak',
      isRing ? 'lost-ring' : 'lost',
      traceKey(allocation.trace, FOLDING_DEPTH),
      () => {
        const notes: FindingNote[] = [];
        if (object.sighting) {
          const backtrace = guest.backtrace({ pc: object.sightingPc, caller: object.sightingCaller });
          notes.push({ message: SIGHTINGS[object.sighting], backtrace });
        }
        const others = `${counted(bytesOf(held), 'byte')} in ${counted(held.length, 'other block')}`;
        if (held.length > 0)
          notes.push({
            message: isRing
              ? `It is lost with ${others}, which point back at it.`
              : `Only it leads to ${others}.`,
          });
        return {
          message: `a block of ${counted(sizeBytes, 'byte')} at ${hex(address)}, allocated here, is lost`,
          thread: allocation.thread,
          ...(object.lostAt !== undefined && { cycle: object.lostAt }),
          address: hex(address),
          backtrace: guest.backtrace(allocation.trace),
          notes,
        };
      },
    );
  }
}
