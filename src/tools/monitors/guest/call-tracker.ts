/**
 * Follows the leaders' jumps to keep each thread's shadow call stack, and reports intercepted calls.
 * A call that is reported as entered is later reported as returned, unless an exception, `longjmp` or
 * cancellation takes the thread out of it.
 */
import type { Decoded } from '../../../isa/instruction.js';
import { A0, DISCARD, RA, SP } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import { CallStack, Frame, isInAllocator, isInRuntime, type Call } from './call-stack.js';
import type { EntryPoints } from './entry-points.js';
import { ALLOCATOR_INTERNALS, type GuestFunction } from './functions.js';

/**
 * Handlers run as the jump executes, before its `retire` event. The runtime's calls to itself are left
 * out, except that the allocator is reported wherever it is called from outside itself.
 */
export interface CallListener {
  entered?(call: Call, core: Core): void;
  returned?(call: Call, core: Core): void;
}

const MAX_PARKED_STACKS = 1 << 16;
/** Code that calls and never returns would otherwise fill the host's memory. */
const MAX_CALLS_AT_ONE_SP = 1 << 10;

export class CallTracker {
  readonly listeners: CallListener[] = [];
  private readonly stacks: CallStack[] = [];
  /** The frames of contexts that have been switched away from, by the stack pointer that they resume with. */
  private readonly parked = new Map<number, Frame>();
  private callsAtOneSp = 0;

  constructor(
    private readonly machine: Machine,
    private readonly entries: EntryPoints,
  ) {
    const { scheduler } = machine.kernel.process;
    for (const { leader } of machine.chip.cpus) {
      machine.hooks.of(leader).transferred.add((op) => {
        if (op.instruction.unit !== 'jump') return;
        this.jump(this.stackOf(scheduler.threadOn(leader.index)?.index ?? 0), leader, op);
      });
    }
    this.followCreation();
    this.followSignals();
  }

  stackOf(thread: number): CallStack {
    return (this.stacks[thread] ??= new CallStack(thread));
  }

  private followCreation(): void {
    const { process } = this.machine.kernel;
    this.machine.hooks.kernel.thread.add((child, change) => {
      const { leader } = this.machine.chip.cpus[process.replicas.pair];
      const parent = process.scheduler.threadOn(leader.index);
      if (change !== 'created' || !parent) return;
      const stack = this.stackOf(parent.index);
      const trace = stack.call?.action === 'create' ? stack.call.trace : stack.trace(leader.hart.pc);
      this.stacks[child.index] = new CallStack(child.index, { thread: parent.index, trace });
    });
  }

  /** Other tools first see the stack that the signal interrupts. */
  private followSignals(): void {
    this.machine.hooks.kernel.signalDelivered.add(
      (thread, { harts: [hart] }, _frame, returnAddress) => {
        const stack = this.stackOf(thread.index);
        stack.top = new Frame(hart.pc, stack.top, returnAddress, NaN, undefined);
        stack.top.interruptedSp = hart.address(SP, 0);
      },
      { order: 'late' },
    );
  }

  private jump(stack: CallStack, core: Core, op: Decoded): void {
    const { top } = stack;
    const target = core.hart.nextPc;
    const sp = core.hart.address(SP, 0);
    stack.jumpPc = op.pc;
    stack.beforeJump = top;
    if (op.rd === RA) {
      this.push(stack, op, target, sp);
    } else if (op.rd === DISCARD && op.instruction.name === 'jalr') {
      if (top?.returnAddress === target && (top.sp === sp || Number.isNaN(top.sp)))
        return this.returnFrom(stack, core, top);
      if (op.rs1 === RA || top?.call?.action === 'switch' || (top && sp > top.sp))
        this.leap(stack, core, target, sp);
    }
    const entered = this.entries.at(target);
    if (entered) this.enter(stack, core, entered, target);
  }

  private push(stack: CallStack, op: Decoded, target: number, sp: number): void {
    const { top, call } = stack;
    this.callsAtOneSp = top?.sp === sp ? this.callsAtOneSp + 1 : 0;
    const caller = this.callsAtOneSp > MAX_CALLS_AT_ONE_SP ? top?.caller : top;
    const isRoutine = call?.action === 'once' && call.args[1] === target;
    stack.top = new Frame(op.pc, caller, op.pc + op.lengthBytes, sp, isRoutine ? call.outer : call);
  }

  private enter({ top, thread }: CallStack, core: Core, entered: GuestFunction, pc: number): void {
    if (!top) return;
    const outer = top.call;
    if (entered === ALLOCATOR_INTERNALS && isInAllocator(outer)) return;
    // A loop may start at a function's first instruction.
    if (outer !== top.inherited && outer?.trace.pc === pc) return;
    const { hart } = core;
    const { name, subject, action } = entered;
    const args = [
      hart.address(A0, 0),
      hart.address(A0 + 1, 0),
      hart.address(A0 + 2, 0),
      hart.address(A0 + 3, 0),
    ];
    const trace = { pc, caller: top };
    top.call = { name, subject, action, thread, args, trace, outer, result: 0, status: 0 };
    this.tell('entered', top.call, core);
  }

  private returnFrom(stack: CallStack, core: Core, frame: Frame): void {
    const innermost = frame.call;
    pop(stack, frame);
    for (let call = innermost; call && call !== frame.inherited; call = call.outer) {
      call.result = core.hart.address(A0, 0);
      call.status = core.hart.low32(A0);
      this.tell('returned', call, core);
    }
  }

  /** A jump that is no plain return: `longjmp`, an exception's landing, a change of context, or an attack. */
  private leap(stack: CallStack, core: Core, target: number, sp: number): void {
    const { top } = stack;
    if (top?.call?.action === 'switch') {
      this.returnFrom(stack, core, top);
      const resumed = this.parked.get(sp);
      this.parked.delete(sp);
      if (this.parked.size < MAX_PARKED_STACKS) this.parked.set(top.sp, top);
      if (resumed?.returnAddress === target) return void (stack.top = resumed.caller);
      // Unless `setcontext` goes back up this stack, the context is a new one.
      if (outermostLeft(top, sp)?.sp !== sp) return void (stack.top = undefined);
    }
    const last = outermostLeft(stack.top, sp);
    while (last && stack.top && stack.top !== last.caller) pop(stack, stack.top);
  }

  private tell(event: keyof CallListener, call: Call, core: Core): void {
    if (call.subject === 'heap' ? isInAllocator(call.outer) : isInRuntime(call.outer)) return;
    for (const listener of this.listeners) listener[event]?.(call, core);
  }
}

function pop(stack: CallStack, frame: Frame): void {
  stack.top = frame.caller;
  // A trace that is kept must not keep the calls too.
  frame.call = frame.inherited;
}

/** The outermost call or handler that is over once the stack pointer is back at `sp`. */
function outermostLeft(top: Frame | undefined, sp: number): Frame | undefined {
  let last: Frame | undefined;
  for (let frame = top; frame; frame = frame.caller) {
    // The function that is landed in made its call with this very stack pointer, unless it uses `alloca`.
    if (frame.sp === sp) return frame;
    if (frame.sp < sp || frame.interruptedSp <= sp) last = frame;
  }
  return last;
}
