/**
 * Compiles a region, a set of blocks that lead to one another, into one WebAssembly function. It can
 * be entered at any of them. Each block first makes the checks that the interpreter makes between
 * blocks, so both engines end a turn at the same instruction.
 */
import type { Check } from '../../fifo/checks.js';
import { RECORD } from '../../fifo/i-fifo.js';
import type { Decoded, Unit } from '../../isa/instruction.js';
import { DISCARD } from '../../isa/registers.js';
import type { Block } from '../../memory/code-cache.js';
import { LruCache } from '../../memory/lru-cache.js';
import { checkCode } from './checks.js';
import {
  BUDGET,
  CORE,
  COUNT,
  Emitter,
  HALT,
  IC,
  LEAVE,
  NEXT,
  type Translation,
  type Workshop,
} from './emitter.js';
import { ATOMIC } from './instructions/atomic.js';
import { FLOAT } from './instructions/float.js';
import { INTEGER } from './instructions/integer.js';
import { MEMORY } from './instructions/memory.js';
import { JUMP, type JumpTable } from './jump-table.js';
import { NO_SITE } from './sites.js';
import type { WasmFunction } from './wasm-module.js';
import {
  block,
  br,
  brIf,
  brTable,
  f64,
  i32,
  i64,
  loop,
  rarely,
  when,
  type Binary,
  type Code,
  type Label,
} from './wasm.js';

export const TRANSLATIONS = new Map<string, Translation>(
  Object.entries({ ...INTEGER, ...MEMORY, ...ATOMIC, ...FLOAT }),
);
const ACCESSING_UNITS: readonly Unit[] = ['load', 'store', 'atomic'];
const CONDITIONS: Record<string, Binary> = {
  beq: i64.eq,
  bne: i64.ne,
  blt: i64.ltS,
  bge: i64.geS,
  bltu: i64.ltU,
  bgeu: i64.geU,
};

/** Goes to the block that NEXT numbers. */
const DISPATCH: Label = Symbol('dispatch');
/** Goes back to the start of the current block. */
const REPEAT: Label = Symbol('repeat');

export class RegionCompiler {
  private readonly e: Emitter;
  private readonly labels: Label[];
  private readonly indices: Map<number, number>;
  private current = 0;

  constructor(
    workshop: Workshop,
    private readonly jumps: JumpTable,
    /** The region's place in the table of functions. */
    private readonly id: number,
    /** In order of address, so that most edges go forward and need no dispatch. */
    private readonly blocks: readonly Block[],
  ) {
    this.e = new Emitter(workshop, TRANSLATIONS);
    this.labels = blocks.map(() => Symbol('block'));
    this.indices = new Map(blocks.map(({ pc }, index) => [pc, index]));
  }

  compile(memory: WebAssembly.Memory): WasmFunction {
    // Each block's code follows the end of the WebAssembly block that is labelled for it.
    let nest = brTable(NEXT.get, this.labels);
    for (const [index, each] of this.blocks.entries()) {
      this.current = index;
      nest = [block(this.labels[index], nest), this.block(each)];
    }
    const { iFifo, target, workshop } = this.e;
    const body = [
      target.pair ? iFifo.set(workshop.runtime.iFifo.get) : [],
      block(LEAVE, block(HALT, loop(DISPATCH, nest)), NEXT.set(i32.const(NO_SITE))),
      [NEXT.get, BUDGET.get, COUNT.get, IC.get],
    ];
    return this.e.routine.compile(body, memory).run;
  }

  private block(source: Block): Code {
    const { e } = this;
    const { ops, ticks, checks, line, end, transfers } = source;
    const { limit, fetch } = e.workshop.runtime;
    e.startBlock(source);
    // A follower must not pass its leader. A leader's limit already leaves room for a whole block.
    const needed = e.target.pair?.role === 'follower' ? ops.length : 1;
    const spare = i32.sub(i32.sub(limit.get, COUNT.get), i32.const(needed));
    const cached = i32.load(CORE.get, e.target.frontTagOffset(line));
    const site = e.site();
    const accesses = ops.filter(({ instruction }) => ACCESSING_UNITS.includes(instruction.unit)).length;
    const attention = f64.load(CORE.get, e.target.offsets.attention);
    const code = [
      this.leaveIf(i32.ltS(i32.or(BUDGET.get, spare), i32.const(0)), site),
      // The replayer must hear of one of the block's accesses, so the interpreter takes the block.
      e.target.replays && accesses > 0
        ? brIf(LEAVE, rarely(f64.ge(f64.add(IC.get, f64.const(accesses)), attention)))
        : [],
      when(
        rarely(i32.ne(cached, i32.const(LruCache.tag(line)))),
        BUDGET.set(e.routine.call(fetch, i32.const(line), BUDGET.get, COUNT.get)),
      ),
      BUDGET.set(i32.sub(BUDGET.get, i32.const(ticks.reduce((sum, each) => sum + each)))),
      COUNT.set(i32.add(COUNT.get, i32.const(ops.length))),
      ops.map((op, index) =>
        e.at(index, () => [
          checkCode(e, op, checks[index] as Check),
          transfers && index === ops.length - 1 ? this.transfer(op) : e.instruction(op),
        ]),
      ),
      transfers ? [] : this.goTo(end, true),
    ];
    return successors(source).includes(source.pc) ? loop(REPEAT, code) : code;
  }

  private transfer(op: Decoded): Code {
    const { e } = this;
    const { name } = op.instruction;
    const following = op.pc + op.lengthBytes;
    if (name === 'jalr') return this.jumpToRegister(op);
    const site = e.target.pair?.role === 'follower' ? e.site() : NO_SITE;
    const record = (pc: number): Code => this.record(f64.const(e.target.pair?.recordFor(pc) ?? pc), site);
    const target = op.pc + op.imm;
    if (name === 'jal') return [record(target), e.setX(op.rd, i64.const(following)), this.goTo(target, true)];
    return [
      when(CONDITIONS[name](e.x(op.rs1), e.x(op.rs2)), [record(target), this.goTo(target, false)]),
      [record(following), this.goTo(following, true)],
    ];
  }

  /** A target that has no translation, and so any wild one, is left to the interpreter. */
  private jumpToRegister({ rd, rs1, imm, pc, lengthBytes }: Decoded): Code {
    const { e } = this;
    const [address] = e.long;
    const [, entry] = e.word;
    const site = e.site();
    return [
      address.set(i64.and(i64.add(e.x(rs1), i64.const(imm)), i64.const(-2))),
      entry.set(this.jumps.entryCode(i32.wrap(address.get))),
      this.leaveIf(i64.ne(i64.load(entry.get, JUMP.pc), address.get), site),
      this.record(f64.load(entry.get, JUMP.record), site),
      e.setX(rd, i64.const(pc + lengthBytes)),
      NEXT.set(i32.load(entry.get, JUMP.block)),
      brIf(DISPATCH, i32.eq(i32.load(entry.get, JUMP.region), i32.const(this.id))),
      NEXT.set(entry.get),
      br(LEAVE),
    ];
  }

  /** The leader pushes where it went. The follower compares, and leaves any mismatch for the interpreter to report. */
  private record(value: Code, site: number): Code {
    const { e } = this;
    const { pair } = e.target;
    if (!pair) return [];
    if (pair.role === 'leader') return e.push(value);
    const [slot] = e.word;
    const otherInstruction = i32.ne(i32.load(slot.get, RECORD.instruction), e.instructionNumber);
    const otherTarget = i64.ne(i64.load(slot.get, RECORD.value), i64.bitsOf(value));
    return [
      slot.set(e.recordSlot),
      NEXT.set(i32.const(-site)),
      brIf(LEAVE, rarely(otherInstruction)),
      brIf(LEAVE, rarely(otherTarget)),
    ];
  }

  /** `isLast` says that nothing follows in this block's code, so it can fall into the next. */
  private goTo(pc: number, isLast: boolean): Code {
    const index = this.indices.get(pc);
    if (index === undefined) {
      const entry = this.jumps.entryFor(pc);
      const missing = i64.ne(i64.load(i32.const(0), entry + JUMP.pc), i64.const(pc));
      return [this.leaveIf(missing, this.e.workshop.sites.before(pc)), NEXT.set(i32.const(entry)), br(LEAVE)];
    }
    if (index === this.current) return br(REPEAT);
    if (index < this.current) return [NEXT.set(i32.const(index)), br(DISPATCH)];
    return isLast && index === this.current + 1 ? [] : br(this.labels[index]);
  }

  private leaveIf(condition: Code, site: number): Code {
    return [NEXT.set(i32.const(-site)), brIf(LEAVE, rarely(condition))];
  }
}

/** Where a block can lead, as far as its code tells. A call leads to its callee and, in time, to what follows it. */
export function successors({ ops, end, transfers }: Block): number[] {
  const last = ops[ops.length - 1];
  if (!transfers) return [end];
  const direct = last.instruction.name === 'jalr' ? [] : [last.pc + last.imm];
  return last.instruction.unit === 'branch' || last.rd !== DISCARD ? [end, ...direct] : direct;
}
