/**
 * What an instruction's translation is written with: the guest's registers, scratch locals, and the
 * way out to the interpreter. A register is read from the arena once in a block, and written through.
 */
import { HART } from '../isa/hart.js';
import type { Decoded } from '../isa/instruction.js';
import { DISCARD, ZERO } from '../isa/registers.js';
import type { Block } from '../memory/code-cache.js';
import { BUDGET, CORE, COUNT, IC, MAILBOX, REGION_TYPE, STOPPED, TYPES, UNFETCHED } from './convention.js';
import type { Site, Target } from './convention.js';
import { block, br, brIf, call, F32, F64, f64, I32, i32, I64, i64, Local } from './wasm.js';
import type { Code, Label, ValueType } from './wasm.js';

/** Code for an instruction, or undefined to leave it to the interpreter. */
export type Translation = (emitter: Emitter, op: Decoded) => Code | undefined;

/** What the regions of one replica share. */
export interface Workshop {
  readonly target: Target;
  /** The address of the mailbox in the arena. */
  readonly mailbox: number;
  readonly sites: Site[];
}

/** A branch to here, before anything has changed, has the interpreter execute the instruction instead. */
export const SLOW: Label = Symbol('slow');
/** A branch to here ends a turn that has been stopped. */
export const HALT: Label = Symbol('halt');
const DONE: Label = Symbol('done');
const ASSIST = 0;

export class Emitter {
  readonly target: Target;
  readonly locals: ValueType[] = [];
  /** Scratch locals, which no instruction leaves anything in for the next. */
  readonly word = [this.declare(I32), this.declare(I32)];
  readonly long = [this.declare(I64), this.declare(I64), this.declare(I64)];
  readonly single = this.declare(F32);
  readonly double = this.declare(F64);
  private readonly xLocals = new Map<number, Local>();
  private readonly fLocals = new Map<number, Local>();
  /** The locals that hold their register's current value. */
  private readonly loaded = new Set<Local>();
  /** Loads that must come before the current instruction. */
  private prelude: Code[] = [];
  private canBeSlow = false;
  private block: Block | undefined;
  private index = UNFETCHED;

  constructor(private readonly workshop: Workshop) {
    this.target = workshop.target;
  }

  startBlock(current: Block): void {
    this.block = current;
    this.index = UNFETCHED;
    this.loaded.clear();
  }

  /** Wraps the code that `make` gives for one of the block's instructions in the loads that it needs. */
  at(index: number, make: () => Code): Code {
    this.index = index;
    this.prelude = [];
    const code = make();
    return [this.prelude, code];
  }

  /** An instruction that does not end the block. */
  instruction(op: Decoded, translation: Translation | undefined): Code {
    this.canBeSlow = false;
    const fast = translation?.(this, op);
    if (fast !== undefined && !this.canBeSlow) return fast;
    const slow = [this.assist(), this.reload(op)];
    return fast === undefined ? slow : block(DONE, block(SLOW, fast, br(DONE)), slow);
  }

  slowIf(condition: Code): Code {
    this.canBeSlow = true;
    return brIf(SLOW, condition);
  }

  slowUnless(condition: Code): Code {
    return this.slowIf(i32.eqz(condition));
  }

  /** Calls on the machine at the current place. */
  assist(): Code {
    const { ic } = this.target.offsets;
    return [
      f64.store(CORE.get, IC.get, ic),
      brIf(
        HALT,
        i32.eq(BUDGET.tee(call(ASSIST, i32.const(this.site()), BUDGET.get, COUNT.get)), i32.const(STOPPED)),
      ),
      IC.set(f64.load(CORE.get, ic)),
    ];
  }

  /** The number of a site for the current place. */
  site(): number {
    const { block: current, index } = this;
    if (!current || index === UNFETCHED) return this.siteBefore(current?.pc ?? 0, current);
    const prepaid = current.ticks.slice(index);
    const prepaidTicks = prepaid.reduce((sum, ticks) => sum + ticks, 0);
    const { pc } = current.ops[index];
    return (
      this.workshop.sites.push({
        pc,
        block: current,
        index,
        prepaidTicks,
        prepaidInstructions: prepaid.length,
      }) - 1
    );
  }

  siteBefore(pc: number, next?: Block): number {
    return (
      this.workshop.sites.push({
        pc,
        block: next,
        index: UNFETCHED,
        prepaidTicks: 0,
        prepaidInstructions: 0,
      }) - 1
    );
  }

  /** The low half of the number of instructions retired before the current one. */
  get instructionNumber(): Code {
    return i32.sub(COUNT.get, i32.const((this.block?.ops.length ?? 0) - this.index));
  }

  mailbox(word: keyof typeof MAILBOX): Code {
    return i32.load(i32.const(0), this.workshop.mailbox + 4 * MAILBOX[word]);
  }

  /** The address of the current instruction's slot in a ring, given the address of the I-FIFO's. */
  ringSlot(slots: number, slotBytes: number): Code {
    const slot = i32.and(this.instructionNumber, i32.const(slots - 1));
    return i32.add(this.mailbox('iFifo'), i32.mul(slot, i32.const(slotBytes)));
  }

  x(register: number): Code {
    if (register === ZERO) return i64.const(0);
    return this.cached(this.local(this.xLocals, register, I64), i64.load(CORE.get, HART.x + 8 * register));
  }

  low32(register: number): Code {
    return i32.wrap(this.x(register));
  }

  setX(register: number, value: Code): Code {
    const local = this.local(this.xLocals, register, I64);
    if (register === DISCARD) return local.set(value);
    this.loaded.add(local);
    return i64.store(CORE.get, local.tee(value), HART.x + 8 * register);
  }

  setSigned32(register: number, value: Code): Code {
    return this.setX(register, i64.extendS(value));
  }

  /** A floating-point register as a double. Moving one keeps all its bits, even those of a NaN. */
  f(register: number): Code {
    return this.cached(this.local(this.fLocals, register, F64), f64.load(CORE.get, this.fOffset(register)));
  }

  setF(register: number, value: Code): Code {
    const local = this.local(this.fLocals, register, F64);
    this.loaded.add(local);
    return f64.store(CORE.get, local.tee(value), this.fOffset(register));
  }

  fOffset(register: number): number {
    return HART.f + 8 * register;
  }

  /** Sets a floating-point register to a single's bits, in their box. */
  setSingleBits(register: number, bits: Code): Code {
    this.forget(this.fLocals, register);
    const offset = this.fOffset(register);
    return [i32.store(CORE.get, bits, offset), i32.store(CORE.get, i32.const(-1), offset + 4)];
  }

  /** After the interpreter has written an instruction's destination. */
  private reload({ rd, instruction: { operands } }: Decoded): Code {
    const [x, f] = [this.xLocals.get(rd), this.fLocals.get(rd)];
    if (operands.includes('rd') && x && this.loaded.has(x)) return x.set(i64.load(CORE.get, HART.x + 8 * rd));
    if (operands.includes('fd') && f && this.loaded.has(f))
      return f.set(f64.load(CORE.get, this.fOffset(rd)));
    return [];
  }

  private forget(file: Map<number, Local>, register: number): void {
    const local = file.get(register);
    if (local) this.loaded.delete(local);
  }

  private cached(local: Local, load: Code): Code {
    if (!this.loaded.has(local)) this.prelude.push(local.set(load));
    this.loaded.add(local);
    return local.get;
  }

  private local(file: Map<number, Local>, register: number, type: ValueType): Local {
    const local = file.get(register) ?? this.declare(type);
    file.set(register, local);
    return local;
  }

  private declare(type: ValueType): Local {
    return new Local(TYPES[REGION_TYPE].parameters.length + this.locals.push(type) - 1);
  }
}
