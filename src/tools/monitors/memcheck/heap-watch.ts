/**
 * Keeps addressability and definedness in step with the heap. Whatever the allocator takes from the kernel is out of
 * bounds until it is handed out, and again once released. The allocator is the program's own, and its headers lie between the blocks.
 */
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
    guest.followHeap().listeners.push(this);
    this.followKernel();
  }

  allocated(block: HeapBlock, _: Call, resized: HeapBlock | undefined): void {
    // The bytes that `realloc` keeps have come along with their tags.
    this.handOut(block, Math.min(resized?.usableBytes ?? 0, block.usableBytes));
  }

  widened(block: HeapBlock, fromBytes: number): void {
    this.handOut(block, fromBytes);
  }

  released(block: HeapBlock): void {
    const { address, usableBytes, allocation, release } = block;
    this.bounds.fill(address, usableBytes, OUT_OF_BOUNDS);
    if (release && release.family !== allocation.family && this.checksFamilies)
      this.complaints.mismatchedRelease(this.momentOf(release), block, release);
  }

  misreleased(address: number, attempt: HeapEvent): void {
    this.complaints.invalidRelease(this.momentOf(attempt), address);
  }

  private momentOf({ thread, trace }: HeapEvent): Moment {
    return { thread, trace, core: this.memory.machine.chip.current };
  }

  /** The block's bytes from `fromBytes` on hold nothing that the program has put there. */
  private handOut(block: HeapBlock, fromBytes: number): void {
    const { memory } = this;
    const { address, usableBytes, zeroed, allocation } = block;
    const origin = originOf(memory.sites.of(allocation.thread, allocation.trace), 'heap');
    const tag = zeroed ? DEFINED : undefinedTag(origin);
    this.bounds.fill(address, usableBytes, IN_BOUNDS);
    memory.fill(this.validity, address + fromBytes, usableBytes - fromBytes, tag);
  }

  private followKernel(): void {
    const { kernel, hooks } = this.memory.machine;
    const { scheduler, replicas } = kernel.process;
    hooks.kernel.granted.add((start, sizeBytes) => {
      const { inAllocator } = this.memory.guest.stackOf(scheduler.threadOn(replicas.pair)?.index ?? 0);
      this.bounds.fill(start, sizeBytes, inAllocator ? OUT_OF_BOUNDS : IN_BOUNDS);
    });
  }
}
