/** The monitor `memleak`: it ties the allocator's calls to the reference counts, and reports lost blocks. */
import { counted, hex } from '../../../common/text.js';
import { A0, SP } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { FindingNote, Observation } from '../../../machine/findings.js';
import type { Machine } from '../../../machine/machine.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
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
const SIGHTINGS: Record<Sighting, (block: string) => string> = {
  used: (block) => `A pointer to ${block} was last used here:`,
  overwritten: (block) => `The last pointer to ${block} in memory was overwritten here:`,
  freed: (block) => `The last pointer to ${block} was in a block that was freed here:`,
};

const bytesOf = (objects: readonly HeapObject[]): number =>
  objects.reduce((sum, { block }) => sum + block.sizeBytes, 0);

const placeOf = ({ object }: Leak): string => traceKey(object.block.allocation.trace, FOLDING_DEPTH);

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
      references.onLost = (object) => this.report([{ object, held: [], isRing: false }]);
    for (const { leader } of machine.chip.cpus)
      leader.beforeBlock.push(
        () => void (references.stackPointers[leader.index] = leader.hart.address(SP, 0)),
      );
    return this.trailing.attachment({
      finish: ({ kind }) => {
        // A program that was stopped in the middle of a fault or an attack has had no chance to clean up.
        if (kind !== 'exited' && kind !== 'interrupted' && kind !== 'limit') return;
        this.report(findLeaks(machine, this.trailing.framework, references.objects));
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

  /** Leaks from one place are one finding, which gives their sum and describes the first. */
  private report(leaks: readonly Leak[]): void {
    const { reported } = this;
    const groups = new Map<string, Leak[]>();
    for (const leak of leaks) {
      const { object, held, isRing } = leak;
      const [isNew, fresh] = [!reported.has(object), [object, ...held].filter((each) => !reported.has(each))];
      for (const each of fresh) reported.add(each);
      this.lost.blocks += fresh.length;
      this.lost.bytes += bytesOf(fresh);
      const key = `${isRing} ${placeOf(leak)}`;
      if (isNew) (groups.get(key) ?? groups.set(key, []).get(key))?.push(leak);
    }
    for (const group of groups.values()) {
      for (const leak of group)
        this.machine.findings.add('memleak', leak.isRing ? 'lost-ring' : 'lost', placeOf(leak), () =>
          this.describe(group),
        );
    }
  }

  private describe(leaks: readonly Leak[]): Omit<Observation, 'tool' | 'kind'> {
    const { guest } = this;
    const [{ object, isRing }] = leaks;
    const { address, allocation } = object.block;
    const [isOne, held] = [leaks.length === 1, leaks.flatMap((leak) => leak.held)];
    const notes: FindingNote[] = [];
    if (object.sighting) {
      const backtrace = guest.backtrace({ pc: object.sightingPc, caller: object.sightingCaller });
      notes.push({ message: SIGHTINGS[object.sighting](isOne ? 'it' : 'the first'), backtrace });
    }
    const others = `${counted(bytesOf(held), 'byte')} in ${counted(held.length, 'other block')}`;
    const [ring, tree] = isOne
      ? [`It is lost with ${others}, which point back at it.`, `Only it leads to ${others}.`]
      : [`They are lost with ${others}, which point back at them.`, `Only they lead to ${others}.`];
    if (held.length > 0) notes.push({ message: isRing ? ring : tree });
    const bytes = counted(bytesOf(leaks.map((leak) => leak.object)), 'byte');
    return {
      message: isOne
        ? `a block of ${bytes} at ${hex(address)}, allocated here, is lost`
        : `${bytes} in ${counted(leaks.length, 'block')}, allocated here, are lost; the first is at ${hex(address)}`,
      thread: allocation.thread,
      ...(object.lostAt !== undefined && { cycle: object.lostAt }),
      address: hex(address),
      backtrace: guest.backtrace(allocation.trace),
      notes,
    };
  }
}
