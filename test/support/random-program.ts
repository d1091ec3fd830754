/**
 * Seeded random programs over all of RV64GC, for comparing one engine with another. Each is a whole
 * executable that prints its final registers, fcsr and scratch memory, and exits with status 0.
 *
 * Neither the output nor the path taken depends on where the image is loaded. To that end, random
 * instructions leave five registers alone: sp and s0 point into the scratch memory, gp counts the
 * iterations, tp holds addresses briefly, and t6 gathers results that would otherwise be overwritten.
 */
import { Random } from '../../src/common/random.js';
import { hex } from '../../src/common/text.js';
import { decode } from '../../src/isa/decoder.js';
import type { Decoded, Instruction } from '../../src/isa/instruction.js';
import { COMPRESSED } from '../../src/isa/instructions/compressed.js';
import type { OperandName } from '../../src/isa/operands.js';
import { F_NAMES, X_NAMES } from '../../src/isa/registers.js';
import { INSTRUCTIONS } from '../../src/isa/table.js';
import { elfFromAssembly } from './elf.js';
import { pick, randomFloat, randomInteger } from './float-operands.js';

export interface ProgramShape {
  /** How many random steps, of one to a few instructions each, the body has. */
  steps?: number;
  /** How often the body runs. More make it hot. */
  iterations?: number;
}

const RESERVED = ['sp', 's0', 'gp', 'tp', 't6'];
const FREE = X_NAMES.filter((name) => !RESERVED.includes(name));
const POOL_SIZE = 64;
/** sp points at the middle, so that every 12-bit offset from it is in range. */
const SCRATCH_BYTES = 4096 + 8;
const REGISTER_NAMES = [...X_NAMES, ...F_NAMES, 'fcsr'];
const STATE_BYTES = 8 * REGISTER_NAMES.length + SCRATCH_BYTES;

const ofUnits = (...units: string[]) => INSTRUCTIONS.filter((row) => units.includes(row.unit));
const INTEGER = ofUnits('integer', 'multiply', 'divide').filter((row) => row.name !== 'auipc');
const FLOAT = ofUnits('float', 'floatDivide');
const MEMORY = ofUnits('load', 'store');
const BRANCH = ofUnits('branch');
const AMO = ofUnits('atomic').filter((row) => row.name.startsWith('amo'));
const CSR_ACCESS = INSTRUCTIONS.filter((row) => row.operands.includes('csr'));

/** Whether a compressed instruction keeps clear of the reserved registers, and jumps only a little forward. */
function isHarmless(op: Decoded) {
  const { name, unit, operands } = op.instruction;
  if (unit === 'system' || name === 'jalr') return false;
  if ((unit === 'branch' || unit === 'jump') && (op.imm < 2 || op.imm > 16)) return false;
  return (['rd', 'rs1', 'rs2'] as const).every((field) => {
    if (!operands.includes(field)) return true;
    const register = X_NAMES[op[field]];
    if (field === 'rs1' && (unit === 'load' || unit === 'store'))
      return register === 'sp' || register === 's0';
    return !RESERVED.includes(register);
  });
}

let harmless: Decoded[][] | undefined;

/** Grouped by row, so that those with few encodings come up as often as the rest. */
function harmlessCompressed() {
  if (harmless) return harmless;
  const all = Array.from({ length: 0x10000 }, (_, word) => word)
    .filter((word) => (word & 3) !== 3)
    .map((word) => decode(word, 0))
    .filter(isHarmless);
  const groups = COMPRESSED.map(({ mask, match }) => all.filter(({ word }) => (word & mask) === match));
  return (harmless = groups.filter((group) => group.length > 0));
}

class Generator {
  private labels = 0;

  constructor(private readonly random: Random) {}

  step(): string {
    return this.oneOf(
      ...Array(8).fill(() => this.plain()),
      () => this.compressed(),
      () => this.compressed(),
      () => this.compressedStack(),
      () => this.branch(),
      () => this.jump(),
      () => this.atomic(),
      () => this.csr(),
      () => this.refresh(),
      () => this.refresh(),
    );
  }

  private oneOf(...choices: (() => string)[]) {
    return this.pick(choices)();
  }

  private pick<Item>(items: readonly Item[]) {
    return pick(this.random, items);
  }

  private label() {
    return `.L${this.labels++}`;
  }

  private immediate() {
    return this.pick([this.random.below(4096) - 2048, this.random.below(33) - 16, this.pick([-2048, 2047])]);
  }

  /** A row with random operands, except those given. Half of all results go into the checksum. */
  private instruction(row: Instruction, given: Partial<Record<OperandName, string>> = {}) {
    const { random } = this;
    const operands: Partial<Record<OperandName, string | number>> = {
      ...{ rd: this.pick(FREE), rs1: this.pick(FREE), rs2: this.pick(FREE) },
      ...{
        fd: this.pick(F_NAMES),
        fs1: this.pick(F_NAMES),
        fs2: this.pick(F_NAMES),
        fs3: this.pick(F_NAMES),
      },
      ...{ immI: this.immediate(), immS: this.immediate(), immU: random.below(2 ** 20) },
      ...{ shamt: random.below(64), shamtW: random.below(32), uimm: random.below(32) },
      rm: this.pick(['dyn', 'dyn', 'dyn', 'rne', 'rne', 'rtz', 'rdn', 'rup', 'rmm']),
      csr: this.pick(['fflags', 'frm', 'fcsr']),
      sets: this.pick(['rw, rw', 'r, rw', 'rw, w']),
      aqrl: this.pick(['', '.aq', '.rl', '.aqrl']),
      ...given,
    };
    const separator = row.operands[0] === 'aqrl' ? '' : ' ';
    const text =
      row.name + separator + row.syntax.replace(/\w+/g, (name) => `${operands[name as OperandName]}`);
    if (random.below(2) === 0) return text;
    if (row.operands.includes('rd')) return `${text}; add t6, t6, ${operands.rd}`;
    return row.operands.includes('fd') ? `${text}; fmv.x.d tp, ${operands.fd}; add t6, t6, tp` : text;
  }

  private plain() {
    const rows = this.pick([INTEGER, INTEGER, FLOAT, FLOAT, MEMORY]);
    return this.instruction(this.pick(rows), rows === MEMORY ? { rs1: 'sp' } : {});
  }

  private compressed() {
    const { word, imm, instruction } = this.pick(this.pick(harmlessCompressed()));
    const jumps = instruction.unit === 'branch' || instruction.unit === 'jump';
    // What a jump skips is c.addi t6, 1.
    return `.2byte ${[hex(word), ...Array(jumps ? imm / 2 - 1 : 0).fill('0x0f85')].join(', ')}`;
  }

  /** c.addi4spn and c.addi16sp, each turned back into an offset. */
  private compressedStack() {
    const bits = 1 + this.random.below(255);
    const toA0 = `.2byte ${(bits << 5) | (2 << 2)}; sub a0, a0, sp`;
    const moveSp = 0x6101 | ((bits & 32) << 7) | ((bits & 31 || 1) << 2);
    return this.pick([toA0, `mv tp, sp; .2byte ${moveSp}; sub a0, sp, tp; mv sp, tp`]);
  }

  private branch() {
    const over = this.label();
    const rs1 = this.pick(FREE);
    const rs2 = this.pick([rs1, 'zero', this.pick(FREE), this.pick(FREE)]);
    return `${this.pick(BRANCH).name} ${rs1}, ${rs2}, ${over}\n${this.step()}\n${over}:`;
  }

  /** Each leaves an address in ra, which is then made relative. */
  private jump() {
    const over = this.label();
    const offset = this.immediate();
    const jump = this.pick([
      `jal ra, ${over}`,
      `la ra, ${over} - ${offset} + ${this.random.below(2)}; jalr ra, ${offset}(ra)`,
      `la tp, ${over}; .2byte 0x9202 # c.jalr tp`,
      `la ra, ${over}; .2byte 0x8082 # c.jr ra`,
      `auipc ra, ${this.random.below(2 ** 20)}; j ${over}`,
    ]);
    return `${jump}\n${this.plain()}\n${over}: sub ra, ra, sp`;
  }

  private atomic() {
    const row = this.pick(AMO);
    const width = row.name.at(-1);
    const address = `addi tp, sp, ${(this.random.below(8) - 4) * (width === 'w' ? 4 : 8)}`;
    const retry = this.label();
    const value = this.pick(FREE.filter((name) => name !== 'a0' && name !== 'a1'));
    // An sc may fail for no reason, so it is retried. The one after it has no reservation, and must fail.
    const exchange = `${retry}: lr.${width} a0, (tp); sc.${width} a1, ${value}, (tp); bnez a1, ${retry}
      sc.${width} a1, a0, (tp)`;
    return `${address}\n${this.random.below(4) === 0 ? exchange : this.instruction(row, { rs1: 'tp' })}`;
  }

  private csr() {
    const legal = this.label();
    return this.oneOf(
      // A reserved mode left in frm would make the next dynamic rounding trap.
      () => `${this.instruction(this.pick(CSR_ACCESS))}
        csrr tp, frm; sltiu tp, tp, 5; bnez tp, ${legal}; csrwi frm, 0
        ${legal}:`,
      () => 'csrrwi tp, fcsr, 0; add t6, t6, tp',
      () => `${this.pick(['rdcycle', 'rdtime', 'rdinstret'])} zero`,
    );
  }

  /** Left to themselves, registers decay to zeros and NaNs. */
  private refresh() {
    const offset = 8 * this.random.below(POOL_SIZE);
    const integer = `ld ${this.pick(FREE)}, ${offset}(tp)`;
    return `la tp, pool; ${integer}; fld ${this.pick(F_NAMES)}, ${8 * POOL_SIZE + offset}(tp)`;
  }
}

function randomProgramSource(seed: number, { steps = 600, iterations = 3 }: ProgramShape = {}) {
  const random = new Random(seed, 'program');
  const generator = new Generator(random);
  const repeat = (count: number, line: () => string) => Array.from({ length: count }, line).join('\n');
  const integer = () => `.8byte ${hex(randomInteger(random))}`;
  const float = () => `.8byte ${hex(randomFloat(random, pick(random, ['s', 'd'])))}`;
  const each = (names: readonly string[], line: (name: string, offset: number) => string) =>
    names.map((name, i) => line(name, 8 * i)).join('\n');

  return `
    _start:
      la tp, pool
      ${each(FREE, (name, offset) => `ld ${name}, ${offset}(tp)`)}
      ${each(F_NAMES, (name, offset) => `fld ${name}, ${8 * POOL_SIZE + offset}(tp)`)}
      la sp, scratch + 2048; addi s0, sp, ${random.below(64) - 32}
      li t6, 0; li gp, ${iterations}; csrwi fcsr, 0
    body:
      ${repeat(steps, () => generator.step())}
      addi gp, gp, -1; beqz gp, report; j body
    report:
      sub s0, s0, sp; li tp, 0; la sp, state
      ${each(X_NAMES, (name, offset) => `sd ${name === 'sp' ? 'zero' : name}, ${offset}(sp)`)}
      ${each(F_NAMES, (name, offset) => `fsd ${name}, ${256 + offset}(sp)`)}
      csrr a0, fcsr; sd a0, 512(sp)
      li a0, 1; mv a1, sp; li a2, ${STATE_BYTES}; li a7, 64; ecall
      li a0, 0; li a7, 93; ecall
    .data
    pool:
      ${repeat(POOL_SIZE, integer)}
      ${repeat(POOL_SIZE, float)}
    state:
      .zero ${8 * REGISTER_NAMES.length}
    scratch:
      ${repeat(SCRATCH_BYTES / 8, () => pick(random, [integer, float])())}`;
}

export function randomProgram(seed: number, shape: ProgramShape = {}) {
  return elfFromAssembly(randomProgramSource(seed, shape));
}

/** A program's output by name, so that a failed comparison points at the register or the word. */
export function finalState(output: Uint8Array) {
  if (output.length !== STATE_BYTES) throw new Error(`Expected ${STATE_BYTES} bytes, got ${output.length}`);
  const words = [...new BigUint64Array(Uint8Array.from(output).buffer)];
  const name = (i: number) => REGISTER_NAMES[i] ?? `scratch+${8 * (i - REGISTER_NAMES.length)}`;
  return Object.fromEntries(words.map((word, i) => [name(i), hex(word)]));
}
