/**
 * One thread's shadow call stack. Frames are linked from callee to caller and never change their place,
 * so keeping a backtrace is keeping one pointer. Nothing that the guest writes to its stack can harm it.
 */
import type { GuestFunction } from './functions.js';

/** A backtrace that has not been symbolised: an instruction, then the calls that led to it. */
export interface Trace {
  readonly pc: number;
  readonly caller: Trace | undefined;
}

export interface Call extends GuestFunction {
  readonly thread: number;
  /** a0 to a3, unsigned. */
  readonly args: readonly number[];
  /** From the function's first instruction. */
  readonly trace: Trace;
  /** The intercepted call that this one is part of. */
  readonly outer: Call | undefined;
  /** Once it has returned: a0 as a pointer or size, and as an `int`. */
  result: number;
  status: number;
}

/** A call in progress, or a signal's handler. `pc` is the call, or the instruction that was interrupted. */
export class Frame implements Trace {
  /** The innermost intercepted call that is open here. A tail call adds one to the same frame. */
  call: Call | undefined;
  /** For a handler, the stack pointer of the code that it interrupted. */
  interruptedSp = NaN;

  constructor(
    readonly pc: number,
    readonly caller: Frame | undefined,
    readonly returnAddress: number,
    /** The stack pointer at the call. NaN for a handler, which may be on another stack. */
    readonly sp: number,
    /** The calls that were open already. They outlive this frame. */
    readonly inherited: Call | undefined,
  ) {
    this.call = inherited;
  }
}

export class CallStack {
  /** Undefined in the thread's first function. */
  top: Frame | undefined = undefined;
  /** The latest jump, and what `top` was before it. */
  jumpPc = NaN;
  beforeJump: Frame | undefined = undefined;

  constructor(
    readonly thread: number,
    /** Where it was created, and by which thread. Undefined for the first. */
    readonly origin?: { readonly thread: number; readonly trace: Trace },
  ) {}

  /** The innermost intercepted call. Signal handlers and `once` routines are the program's own code, and in none. */
  get call(): Call | undefined {
    return this.top?.call;
  }

  get inAllocator(): boolean {
    return isInAllocator(this.top?.call);
  }

  /** Whether it is in the allocator, or in a call on a lock, a thread or the like. */
  get inRuntime(): boolean {
    return isInRuntime(this.top?.call);
  }

  /** The backtrace of the instruction that is executing or has just retired. */
  trace(pc: number): Trace {
    return { pc, caller: this.callerOf(pc) };
  }

  /** The rest of that backtrace, which takes no allocation. */
  callerOf(pc: number): Trace | undefined {
    return pc === this.jumpPc ? this.beforeJump : this.top;
  }
}

export function isInAllocator(innermost: Call | undefined): boolean {
  for (let call = innermost; call; call = call.outer) if (call.subject === 'heap') return true;
  return false;
}

/** The C++ operators do not count: a program may bring its own. */
export function isInRuntime(innermost: Call | undefined): boolean {
  for (let call = innermost; call; call = call.outer)
    if (call.action !== 'new' && call.action !== 'delete') return true;
  return false;
}

/** Equal for traces whose innermost `depth` places are equal, to fold findings by. */
export function traceKey(trace: Trace, depth = 4): string {
  return trace.caller && depth > 1 ? `${trace.pc} ${traceKey(trace.caller, depth - 1)}` : `${trace.pc}`;
}
