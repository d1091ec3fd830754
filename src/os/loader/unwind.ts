/**
 * A thread's chain of calls. An attack may have overwritten the stack, so a return address is believed
 * only if a call precedes it. Where the chain breaks, the stack is searched for the next such address.
 */
import type { Hart } from '../../isa/hart.js';
import { RA, SP } from '../../isa/registers.js';
import { EXECUTE, type AddressSpace } from '../../memory/address-space.js';
import { instructionAt } from '../../memory/code-cache.js';
import { FRAME_POINTER, frameAt, isCall, type Fetch, type Frame } from './prologue.js';

const MAX_FRAMES = 32;
/** How far back the start of a function with no symbol is looked for. */
const MAX_FUNCTION_BYTES = 16_384;
const MAX_ENTRIES_TRIED = 4;
const MAX_SEARCHED_STACK_BYTES = 1024;
const LEAF: Frame = { spOffset: 0, framePointerOffset: undefined, slots: new Map() };

export interface Activation {
  /** The current instruction, and then each call that led to it. */
  readonly pc: number;
  /** It was found by searching: calls may be missing before it, and it may have returned already. */
  readonly guessed: boolean;
}

interface Cursor extends Activation {
  readonly sp: number;
  readonly framePointer: number | undefined;
  /** Known in the innermost function only. */
  readonly ra?: number;
}

export class Unwinder {
  private readonly fetch: Fetch = (pc) =>
    this.space.permits(pc, 2, EXECUTE) ? instructionAt(this.space, pc) : undefined;

  constructor(
    private readonly space: AddressSpace,
    /** The start of the function around an address, where a symbol gives it. */
    private readonly entryOf: (pc: number) => number | undefined,
  ) {}

  /** Innermost first. */
  backtrace(hart: Pick<Hart, 'address'>, pc: number): Activation[] {
    const [sp, framePointer, ra] = [SP, FRAME_POINTER, RA].map((register) => hart.address(register, 0));
    const chain: Activation[] = [];
    let cursor: Cursor | undefined = { pc, sp, framePointer, ra, guessed: false };
    for (; cursor && chain.length < MAX_FRAMES; cursor = this.callerOf(cursor)) {
      chain.push({ pc: cursor.pc, guessed: cursor.guessed });
    }
    return chain;
  }

  private callerOf(cursor: Cursor): Cursor | undefined {
    const frame = this.isInUnnamedLeaf(cursor)
      ? LEAF
      : (this.frameOf(cursor.pc) ?? (cursor.ra === undefined ? undefined : LEAF));
    const sp = frame && entrySp(frame, cursor);
    if (!frame || sp === undefined || sp < cursor.sp) return this.search(cursor.sp);
    const restored = (register: number, current?: number): number | undefined => {
      const slot = frame.slots.get(register);
      return slot === undefined ? current : this.word(sp + slot);
    };
    const ra = restored(RA, cursor.ra);
    // A thread's first function has no return address, or a null one.
    if (!ra) return undefined;
    const pc = this.callBefore(ra);
    if (pc === undefined) return this.search(sp);
    return { pc, sp, framePointer: restored(FRAME_POINTER, cursor.framePointer), guessed: false };
  }

  /** Nothing moves `sp` between the target of the call before `ra` and here. A search would find another's prologue. */
  private isInUnnamedLeaf({ pc, ra }: Cursor): boolean {
    const at = ra === undefined || this.entryOf(pc) !== undefined ? undefined : this.callBefore(ra);
    const call = at === undefined ? undefined : this.fetch(at);
    if (call?.instruction.name !== 'jal' || pc - (call.pc + call.imm) > MAX_FUNCTION_BYTES) return false;
    let op = this.fetch(call.pc + call.imm);
    while (op && op.pc < pc && !(op.rd === SP && op.instruction.operands.includes('rd')))
      op = this.fetch(op.pc + op.lengthBytes);
    return op?.pc === pc;
  }

  private frameOf(pc: number): Frame | undefined {
    // A wild pc has no frame, and may be too large for the search below to count down from.
    if (!this.fetch(pc)) return undefined;
    const entry = this.entryOf(pc);
    if (entry !== undefined) return frameAt(this.fetch, entry, pc);
    // In stripped code, a function starts where the stack pointer goes down, perhaps in two steps.
    for (let at = pc, tried = 0; at > pc - MAX_FUNCTION_BYTES && tried < MAX_ENTRIES_TRIED; at -= 2) {
      const op = this.fetch(at);
      if (op?.instruction.name !== 'addi' || op.rd !== SP || op.rs1 !== SP || op.imm >= 0) continue;
      tried++;
      const frame = frameAt(this.fetch, at, pc);
      if (frame?.slots.has(RA)) return frame;
    }
    return undefined;
  }

  private search(from: number): Cursor | undefined {
    for (let at = from; at < from + MAX_SEARCHED_STACK_BYTES; at += 8) {
      const pc = this.callBefore(this.word(at) ?? 0);
      // A function saves `ra` at the top of its frame.
      if (pc !== undefined) return { pc, sp: at + 8, framePointer: undefined, guessed: true };
    }
    return undefined;
  }

  private callBefore(returnAddress: number): number | undefined {
    return [4, 2]
      .map((lengthBytes) => this.fetch(returnAddress - lengthBytes))
      .find((op) => op && isCall(op) && op.pc + op.lengthBytes === returnAddress)?.pc;
  }

  private word(address: number): number | undefined {
    const bytes = this.space.peek(address, 8);
    return bytes && Number(Buffer.from(bytes).readBigUInt64LE());
  }
}

function entrySp({ spOffset, framePointerOffset }: Frame, { sp, framePointer }: Cursor): number | undefined {
  if (spOffset !== undefined) return sp - spOffset;
  return framePointerOffset === undefined || framePointer === undefined
    ? undefined
    : framePointer - framePointerOffset;
}
