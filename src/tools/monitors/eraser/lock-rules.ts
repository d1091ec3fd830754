/** Finds locks that are taken in orders that can deadlock, and locks that are released by a thread that does not hold them. */
import { hex } from '../../../common/text.js';
import type { Core } from '../../../chip/core.js';
import type { FindingNote } from '../../../machine/findings.js';
import { traceKey, type Call } from '../guest/call-stack.js';
import type { CallListener } from '../guest/call-tracker.js';
import type { Libraries } from '../guest/libraries.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import { LockGraph, type Edge } from './lock-graph.js';
import type { Hold } from './locksets.js';
import { isLock, type Ordering } from './ordering.js';
import { nameOf } from './races.js';

/** These give up, so they cannot deadlock. */
const GIVES_UP = /_(try|timed|clock)/;
const MAX_NOTED_EDGES = 8;

/** It must hear of a call before `Ordering` does, which changes the thread's locks. */
export class LockRules implements CallListener {
  readonly graph = new LockGraph();

  constructor(
    private readonly memory: ShadowMemory,
    private readonly ordering: Ordering,
    private readonly libraries: Libraries,
  ) {}

  entered(call: Call, core: Core): void {
    const { subject, action, name, args, trace } = call;
    const waits = subject === 'condition' && action === 'wait';
    if ((!waits && !isLock(call)) || (trace.caller && this.libraries.isRuntime(trace.caller.pc))) return;
    const address = args[waits ? 1 : 0];
    const { holds } = this.ordering.of(call.thread).lockset;
    const isHeld = holds.some((hold) => hold.address === address);
    if (action === 'init' || action === 'destroy') return this.graph.remove(address);
    if (waits || action === 'unlock') {
      if (!isHeld) return this.reportUnlock(call, core, address);
      // A wait takes its mutex again, after every other lock that the thread holds.
      const others = holds.filter((hold) => waits && hold.address !== address);
      this.take(call, core, others, { address, shared: false });
    } else if (!isHeld && !GIVES_UP.test(name)) {
      this.take(call, core, holds, { address, shared: action === 'read-lock' });
    }
  }

  private take({ thread, trace }: Call, core: Core, holds: readonly Hold[], wanted: Hold): void {
    const cycle = this.graph.add(holds, wanted, thread, trace);
    if (!cycle) return;
    const { memory } = this;
    const taking = (edge: Edge): string =>
      `${nameOf(memory, edge.wanted.address)} while it holds ${nameOf(memory, edge.held.address)}`;
    const note = (edge: Edge): FindingNote => ({
      message: `Thread ${edge.thread} takes ${taking(edge)} here:`,
      backtrace: memory.guest.backtrace(edge.trace),
    });
    memory.machine.findings.add('eraser', 'lock-order', traceKey(trace), () => ({
      message: `possible deadlock: the thread takes ${taking(cycle[0])}, against an earlier order`,
      ...memory.observe({ thread, core, trace }),
      address: hex(wanted.address),
      notes: cycle.slice(1, 1 + MAX_NOTED_EDGES).map(note),
    }));
  }

  private reportUnlock({ thread, trace, action }: Call, core: Core, address: number): void {
    const { memory } = this;
    const holder = this.ordering.holderOf(address);
    const owner = holder ? `thread ${holder.thread}` : 'no running thread';
    memory.machine.findings.add('eraser', 'bad-unlock', traceKey(trace), () => ({
      message: `${action === 'wait' ? 'a wait with' : 'an unlock of'} ${nameOf(memory, address)}, which ${owner} holds`,
      ...memory.observe({ thread, core, trace }),
      address: hex(address),
    }));
  }
}
