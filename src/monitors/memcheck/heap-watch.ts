/**
 * Keeps addressability and definedness in step with the heap. Whatever the allocator takes from the kernel is out of
 * bounds until it is handed out, and again once released. The allocator is the program's own, so its headers are the red zones.
 */
import { intercept } from '../../machine/intercept.js';
import type { Call } from '../guest/call-stack.js';
import type { HeapBlock, HeapEvent, HeapListener } from '../guest/heap.js';
import type { Carried, Moment } from '../shadow/monitor.js';
import type { ShadowMap } from '../shadow/shadow-map.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import type { Complaints } from './complaints.js';
import { DEFINED, originOf, undefinedTag } from './validity.js';

export const IN_BOUNDS = 0;
const OUT_OF_BOUNDS = 1;

export class HeapWatch implements HeapListener {
  /** A program with its own operators may have either inlined, which would look like a mismatch. */
  private readonly checksFamilies: boolean;

  constructor(
    private readonly memory: ShadowMemory,
    private readonly bounds: ShadowMap,
    private readonly validity: Carried,
    private readonly complaints: Complaints,
  ) {
    const { guest, machine } = memory;
    const { program, interpreter } = machine.settings.executable;
    this.checksFamilies = !interpreter || !guest.places.symbolizer.tableOf(program.path)?.named('_Znwm');
    guest.heap.listeners.push(this);
    guest.listen({ returned: (call) => call.name === 'malloc_usable_size' && this.grantSlack(call) });
    this.followKernel();
  }

  allocated(
    { address, sizeBytes, zeroed, allocation }: HeapBlock,
    _: Call,
    resized: HeapBlock | undefined,
  ): void {
    const { memory } = this;
    // The bytes that `realloc` keeps have come along with their tags.
    const kept = Math.min(resized?.sizeBytes ?? 0, sizeBytes);
    const origin = originOf(memory.sites.of(allocation.thread, allocation.trace), 'heap');
    const tag = zeroed && !resized ? DEFINED : undefinedTag(origin);
    this.bounds.fill(address, sizeBytes, IN_BOUNDS);
    memory.fill(this.validity, address + kept, sizeBytes - kept, tag);
  }

  released(block: HeapBlock): void {
    const { address, sizeBytes, allocation, release } = block;
    this.bounds.fill(address, sizeBytes, OUT_OF_BOUNDS);
    if (release && release.family !== allocation.family && this.checksFamilies)
      this.complaints.mismatchedRelease(this.momentOf(release), block, release);
  }

  misreleased(address: number, attempt: HeapEvent): void {
    this.complaints.invalidRelease(this.momentOf(attempt), address);
  }

  private momentOf({ thread, trace }: HeapEvent): Moment {
    return { thread, trace, core: this.memory.machine.chip.current };
  }

  /** A program that has asked how large its block really is may use all of it. */
  private grantSlack({ args: [address], result }: Call): void {
    if (this.memory.guest.heap.live.has(address)) this.bounds.fill(address, result, IN_BOUNDS);
  }

  private followKernel(): void {
    const { mappings, scheduler, replicas } = this.memory.machine.kernel.process;
    const mark = (start: number, sizeBytes: number): void => {
      const { inAllocator } = this.memory.guest.stackOf(scheduler.threadOn(replicas.pair)?.index ?? 0);
      this.bounds.fill(start, sizeBytes, inAllocator ? OUT_OF_BOUNDS : IN_BOUNDS);
    };
    intercept(mappings, 'map', (map) => (start, sizeBytes, permissions, backing) => {
      map(start, sizeBytes, permissions, backing);
      mark(start, sizeBytes);
    });
    intercept(mappings, 'moveBreak', (moveBreak) => (wanted) => {
      const [before, after] = [moveBreak(0), moveBreak(wanted)];
      mark(before, after - before);
      return after;
    });
  }
}
