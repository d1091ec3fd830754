/**
 * What monitors know of the guest beyond its instructions: its calls, its heap and its backtraces, in the
 * leader's addresses. A machine has one, however many monitors ask for it. It changes nothing in the run.
 */
import { basename } from 'node:path';
import { printable } from '../../../common/text.js';
import type { Machine } from '../../../machine/machine.js';
import { Places, type BacktraceFrame } from '../../../machine/report/places.js';
import type { CallStack, Trace } from './call-stack.js';
import { CallTracker, type CallListener } from './call-tracker.js';
import { EntryPoints } from './entry-points.js';
import { Heap, type HeapBlock } from './heap.js';

const MAX_FRAMES = 32;

export class Guest {
  readonly places: Places;
  /** The program is static and has no symbols, so none of its calls can be intercepted. */
  readonly isStripped: boolean;
  private readonly tracker: CallTracker;
  private blocks: Heap | undefined = undefined;

  /** Call it from `attach`, in a tool that needs the interpreter. */
  static of(machine: Machine): Guest {
    return machine.service(Guest, () => new Guest(machine));
  }

  private constructor(private readonly machine: Machine) {
    const { program } = machine.settings.executable;
    this.places = new Places(machine);
    const { symbolizer } = this.places;
    this.isStripped = program.interpreter === undefined && !symbolizer.tableOf(program.path)?.symbols.length;
    this.tracker = new CallTracker(machine, new EntryPoints(machine.chip.spaces[0], symbolizer));
  }

  /** Blocks are followed from the first call of this on, so make one in `attach`. */
  followHeap(): Heap {
    if (!this.blocks) this.listen((this.blocks = new Heap()));
    return this.blocks;
  }

  /** Undefined too if no monitor follows the heap. */
  blockHolding(address: number): HeapBlock | undefined {
    return this.blocks?.holding(address);
  }

  listen(listener: CallListener): void {
    if (this.isStripped && this.tracker.listeners.length === 0) {
      this.machine.warn(
        `${printable(basename(this.machine.settings.executable.program.path))} is static and has no symbols, ` +
          'so monitors cannot see its calls to the allocator or to locks. Build it without -s, or link it dynamically.',
      );
    }
    this.tracker.listeners.push(listener);
  }

  stackOf(thread: number): CallStack {
    return this.tracker.stackOf(thread);
  }

  /** Symbolises a trace, which is slow. Code that has been unmapped since has no name. */
  backtrace(trace: Trace): BacktraceFrame[] {
    const frames: BacktraceFrame[] = [];
    for (let at: Trace | undefined = trace; at && frames.length < MAX_FRAMES; at = at.caller)
      frames.push({ ...this.places.code('leader', at.pc), guessed: false });
    return frames;
  }
}
