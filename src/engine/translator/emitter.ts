/**
 * What an instruction's translation is written with: the guest's registers, scratch locals, and the
 * way out to the interpreter. A register is read from the arena once in a block, and written through.
 */
import { RECORD } from '../../fifo/i-fifo.js';
import { HART } from '../../isa/hart.js';
import type { Decoded } from '../../isa/instruction.js';
import { DISCARD, ZERO } from '../../isa/registers.js';
import type { Block } from '../../memory/code-cache.js';
import { REGION, STOPPED, type Runtime, type Target } from './convention.js';
import { Routine } from './routine.js';
import { NO_SITE, UNFETCHED, type Sites } from './sites.js';
import { block, br, brIf, f64, i32, i64, Local, rarely, when, type Code, type Label } from './wasm.js';

/** A region's parameters. NEXT is the block to start at, and later what the region returns. */
export const [CORE, NEXT, BUDGET, COUNT, IC] = REGION.parameters.map((_, index) => new Local(index));

/**
 * Code for an instruction, or undefined to leave it to the interpreter. One for plain arithmetic must
 * do it all, since the registers that it reads may not have been written to the arena.
 */
export type Translation = (emitter: Emitter, op: Decoded) => Code | undefined;

/** What the regions of one replica share. */
export interface Workshop {
  readonly target: Target;
  readonly runtime: Runtime;
  readonly sites: Sites;
}

/** A branch to here, before anything has changed, has the interpreter execute the instruction instead. */
const SLOW: Label = Symbol('slow');
/** A branch to here ends a turn that has been stopped. */
export const HALT: Label = Symbol('halt');
/** A branch to here returns NEXT. */
export const LEAVE: Label = Symbol('leave');
const DONE: Label = Symbol('done');

export class Emitter {
  readonly target: Target;
  readonly routine = new Routine('region', REGION);
  /** Scratch locals, which no instruction leaves anything in for the next. */
  readonly word = [this.routine.int(), this.routine.int()];
  readonly long = [this.routine.long(), this.routine.long()];
  /** Under `block` diversity, where the follower's current access really goes. Its check sets this. */
  readonly redirected = this.routine.long();
  readonly single = this.routine.single();
  readonly double = this.routine.double();
  /** Where the core's I-FIFO is. The region sets it as it starts. */
  readonly iFifo = this.routine.int();
  private readonly xLocals = new Map<number, Local>();
  private readonly fLocals = new Map<number, Local>();
  /** The locals that hold their register's current value. */
  private readonly loaded = new Set<Local>();
  /** The registers whose current value is only in their local. */
  private readonly unwritten = new Set<number>();
  /** The registers that a follower has found to be sound in this block, and that still are. */
  readonly soundBases = new Set<number>();
  /** Loads that must come before the current instruction. */
  private prelude: Code[] = [];
  /** Whether the current instruction branches to SLOW, and to DONE. */
  private canBeSlow = false;
  private canSkip = false;
  /** Filled, once the instruction has been translated, with the code that reloads registers after a call. */
  private reloading: Code[] = [];
  private block: Block | undefined;
  private index = UNFETCHED;
  private currentSite = NO_SITE;

  constructor(
    readonly workshop: Workshop,
    private readonly translations: ReadonlyMap<string, Translation>,
  ) {
    this.target = workshop.target;
  }

  startBlock(current: Block): void {
    this.block = current;
    this.index = UNFETCHED;
    this.currentSite = NO_SITE;
    this.loaded.clear();
    this.soundBases.clear();
  }

  /** Wraps the code that `make` gives for one of the block's instructions in the loads that it needs. */
  at(index: number, make: () => Code): Code {
    this.index = index;
    this.currentSite = NO_SITE;
    this.prelude = [];
    const code = make();
    return [this.prelude, code];
  }

  /** An instruction that does not end the block. */
  instruction(op: Decoded): Code {
    this.canBeSlow = this.canSkip = false;
    this.reloading = [];
    const fast = this.translations.get(op.instruction.name)?.(this, op);
    this.reloading.push(this.reload());
    if (fast !== undefined && !this.canBeSlow) return this.canSkip ? block(DONE, fast) : fast;
    if (this.isPlain(op)) throw new Error(`The translation of ${op.instruction.name} needs the interpreter`);
    const { interpret } = this.workshop.runtime;
    const call = this.routine.call(interpret, i32.const(this.site()), BUDGET.get, COUNT.get, IC.get);
    const slow = [BUDGET.set(call), this.reloading, this.afterInterpreting()];
    return fast === undefined ? slow : block(DONE, block(SLOW, fast, br(DONE)), slow);
  }

  /**
   * Has the machine resolve an access that the line table does not permit. The code goes on as for a hit.
   * The address is worked out again, so that the common path need not keep it for this one.
   */
  miss({ rs1, imm }: Decoded, sizeBytes: number, isWrite: boolean): Code {
    const { missOnLoad, missOnStore } = this.workshop.runtime;
    const [, interpreted] = this.word;
    const operands = [
      this.redirects ? this.redirected.get : i64.add(i64.load(CORE.get, HART.x + 8 * rs1), i64.const(imm)),
      i32.const(sizeBytes - 1),
      i32.const(this.site()),
      BUDGET.get,
      COUNT.get,
      IC.get,
    ];
    this.canSkip = true;
    return [
      [this.routine.call(isWrite ? missOnStore : missOnLoad, ...operands), interpreted.set(), BUDGET.set()],
      this.reloading,
      when(rarely(interpreted.get), [this.afterInterpreting(), br(DONE)]),
    ];
  }

  get redirects(): boolean {
    const { pair } = this.target;
    return pair?.role === 'follower' && pair.blocks !== undefined;
  }

  /** The address that an instruction names. */
  address({ rs1, imm }: Decoded): Code {
    return imm === 0 ? this.x(rs1) : i64.add(this.x(rs1), i64.const(imm));
  }

  slowIf(condition: Code): Code {
    this.canBeSlow = true;
    return brIf(SLOW, rarely(condition));
  }

  slowUnless(condition: Code): Code {
    return this.slowIf(i32.eqz(condition));
  }

  /** Has the interpreter take the rest of the block, from the current instruction, which has changed nothing yet. */
  leaveIf(condition: Code): Code {
    const writes = [...this.unwritten].map((x) => i64.store(CORE.get, this.x(x), HART.x + 8 * x));
    return when(rarely(condition), [writes, NEXT.set(i32.const(-this.site())), br(LEAVE)]);
  }

  /** The number of the site of the current place. */
  site(): number {
    const { sites } = this.workshop;
    if (!this.block) throw new Error('No block has been started');
    if (this.currentSite === NO_SITE)
      this.currentSite =
        this.index === UNFETCHED ? sites.before(this.block.pc) : sites.within(this.block, this.index);
    return this.currentSite;
  }

  /** The low half of the number of instructions retired before the current one. */
  get instructionNumber(): Code {
    return i32.sub(COUNT.get, i32.const((this.block?.ops.length ?? 0) - this.index));
  }

  /** The address of the current instruction's slot in a ring, given the address of the I-FIFO's. */
  ringSlot(slots: number, slotBytes: number): Code {
    // Scaling the count first lets the host's compiler share that among a block's instructions.
    const ahead = (this.block?.ops.length ?? 0) - this.index;
    const scaled = i32.sub(i32.mul(COUNT.get, i32.const(slotBytes)), i32.const(ahead * slotBytes));
    return i32.add(this.iFifo.get, i32.and(scaled, i32.const((slots - 1) * slotBytes)));
  }

  /** The address of the current instruction's record in the I-FIFO. */
  get recordSlot(): Code {
    const { pair } = this.target;
    if (!pair) throw new Error('A lone core has no I-FIFO');
    return this.ringSlot(pair.records, RECORD.sizeBytes);
  }

  /** `IFifo.push`. It uses the first scratch word. */
  push(value: Code): Code {
    const [slot] = this.word;
    return [
      i32.store(slot.tee(this.recordSlot), this.instructionNumber, RECORD.instruction),
      f64.store(slot.get, value, RECORD.value),
    ];
  }

  x(register: number): Code {
    if (register === ZERO) return i64.const(0);
    return this.cached(this.local(this.xLocals, register), i64.load(CORE.get, HART.x + 8 * register));
  }

  low32(register: number): Code {
    return i32.wrap(this.x(register));
  }

  setX(register: number, value: Code): Code {
    const local = this.local(this.xLocals, register);
    if (register === DISCARD) return local.set(value);
    this.loaded.add(local);
    if (this.isShortLived(register)) return (this.unwritten.add(register), local.set(value));
    this.unwritten.delete(register);
    return i64.store(CORE.get, local.tee(value), HART.x + 8 * register);
  }

  setSigned32(register: number, value: Code): Code {
    return this.setX(register, i64.extendS(value));
  }

  /** A floating-point register as a double. Moving one keeps all its bits, even those of a NaN. */
  f(register: number): Code {
    return this.cached(this.local(this.fLocals, register), f64.load(CORE.get, this.fOffset(register)));
  }

  setF(register: number, value: Code): Code {
    const local = this.local(this.fLocals, register);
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

  private afterInterpreting(): Code {
    const stopped = i32.eq(BUDGET.get, i32.const(STOPPED));
    return [brIf(HALT, stopped), IC.set(f64.load(CORE.get, this.target.offsets.ic))];
  }

  /**
   * Loads again the registers that the block has yet to read. The interpreter may have written one, and
   * a local that lived across the call would be spilled on the common path too.
   */
  private reload(): Code {
    const rest = this.block?.ops.slice(this.index) ?? [];
    const isNeeded = (local: Local, register: number): boolean =>
      this.loaded.has(local) && rest.some(({ rs1, rs2, rs3 }) => [rs1, rs2, rs3].includes(register));
    return [
      [...this.xLocals].map(([x, local]) =>
        isNeeded(local, x) ? local.set(i64.load(CORE.get, HART.x + 8 * x)) : [],
      ),
      [...this.fLocals].map(([f, local]) =>
        isNeeded(local, f) ? local.set(f64.load(CORE.get, this.fOffset(f))) : [],
      ),
    ];
  }

  /** Whether plain arithmetic replaces a register before anything outside the block could look at it. */
  private isShortLived(register: number): boolean {
    const [current, ...later] = this.block?.ops.slice(this.index) ?? [];
    const next = later.find((op) => !this.isPlain(op) || op.rd === register);
    return next !== undefined && this.isPlain(next) && this.isPlain(current);
  }

  /** Whether it never leaves generated code. A fence takes the integer unit too, but may have to wait. */
  private isPlain({ instruction: { unit, name } }: Decoded): boolean {
    return unit === 'integer' && !name.startsWith('fence') && this.translations.has(name);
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

  private local(file: Map<number, Local>, register: number): Local {
    const local = file.get(register) ?? (file === this.xLocals ? this.routine.long() : this.routine.double());
    file.set(register, local);
    return local;
  }
}
