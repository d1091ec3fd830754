/**
 * Which of a thread's accesses were meant to be atomic. AVIO learns that from correct runs. Here it is read
 * from the thread's own synchronisation, as its instructions retire.
 */
import { SP } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { Call, CallStack } from '../guest/call-stack.js';
import type { CallListener } from '../guest/call-tracker.js';
import { byInstruction } from '../resolve/by-instruction.js';
import type { Event } from '../resolve/event.js';

/** How far above the stack pointer an access still counts as one to the thread's own frames. */
const OWN_STACK_BYTES = 1 << 16;

const synchronises = byInstruction(
  ({ instruction: { unit, name } }) => unit === 'atomic' || /^(ecall|fence)/.test(name),
);

export class AccessIntent {
  /** Changes with any synchronisation: an atomic, a fence, a system call, or a call to the runtime. */
  epoch = 0;
  /** Changes only when the thread waits for or signals others. Locking and unlocking leave it. */
  phase = 0;
  holdsLock = false;
  /** A plain access, and not the runtime's: those race by design. */
  isChecked = false;
  onOwnStack = false;
  /** The handler sets this one: it stores a value made from one that was loaded from there under a lock. */
  storesOwnValue = false;
}

class ThreadIntent {
  epoch = 0;
  phase = 0;
  locks = 0;
}

export class Intents implements CallListener {
  private readonly threads: ThreadIntent[] = [];

  returned({ thread, subject, action, status }: Call): void {
    const intent = this.of(thread);
    if (action === 'lock' || action === 'read-lock') intent.locks += status === 0 ? 1 : 0;
    else if (action === 'unlock') intent.locks = Math.max(intent.locks - 1, 0);
    else if (subject !== 'heap' && action !== 'new' && action !== 'delete') intent.phase++;
  }

  capture(
    { detail, op, thread, address, sizeBytes, kind }: Event<AccessIntent>,
    core: Core,
    stack: CallStack,
  ): void {
    const intent = this.of(thread);
    const isSynchronising = kind === 'fault' || (op !== undefined && synchronises(op));
    if (isSynchronising) intent.epoch++;
    if (sizeBytes === 0) return;
    const { inRuntime } = stack;
    if (inRuntime) intent.epoch++;
    // The program's own atomics are a protocol that this cannot follow.
    else if (isSynchronising) intent.phase++;
    const aboveSp = address - core.hart.address(SP, 0);
    detail.epoch = intent.epoch;
    detail.phase = intent.phase;
    detail.holdsLock = intent.locks > 0;
    detail.isChecked = !isSynchronising && !inRuntime;
    detail.onOwnStack = aboveSp >= 0 && aboveSp < OWN_STACK_BYTES;
  }

  private of(thread: number): ThreadIntent {
    return (this.threads[thread] ??= new ThreadIntent());
  }
}
