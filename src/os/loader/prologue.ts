/**
 * Finds a function's stack frame from its code, since RISC-V C programs seldom have unwind tables. It follows
 * the function from its entry to a given instruction, keeping track of constants and of offsets from the
 * stack pointer on entry. Any path will do: compilers keep the frame the same on all that meet.
 */
import type { Decoded } from '../../isa/instruction.js';
import { DISCARD, RA, SP, ZERO } from '../../isa/registers.js';

export const FRAME_POINTER = 8;
const MAX_INSTRUCTIONS = 20_000;
const CALLEE_SAVED = new Set([SP, FRAME_POINTER, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27]);

export type Fetch = (pc: number) => Decoded | undefined;

/** All offsets are from the stack pointer on entry. */
export interface Frame {
  /** Where `sp` and the frame pointer point. `alloca` makes the first unknown, and few functions set the second. */
  readonly spOffset: number | undefined;
  readonly framePointerOffset: number | undefined;
  /** Where the caller's `ra` and frame pointer are saved, by register, while they are. */
  readonly slots: ReadonlyMap<number, number>;
}

interface Known {
  readonly onStack: boolean;
  readonly value: number;
}

interface Path {
  pc: number;
  readonly registers: Map<number, Known>;
  readonly slots: Map<number, number>;
}

export const isCall = (op: Decoded): boolean => op.instruction.unit === 'jump' && op.rd === RA;

export const isReturn = (op: Decoded): boolean =>
  op.instruction.name === 'jalr' && op.rd === DISCARD && op.rs1 === RA;

export const isCalleeSaved = (register: number): boolean => CALLEE_SAVED.has(register);

/** The frame just before `target` executes. Undefined if no path from `entry` leads there. */
export function frameAt(fetch: Fetch, entry: number, target: number): Frame | undefined {
  const registers = new Map([
    [ZERO, { onStack: false, value: 0 }],
    [SP, { onStack: true, value: 0 }],
  ]);
  const paths: Path[] = [{ pc: entry, registers, slots: new Map() }];
  const visited = new Set<number>();
  /** A jump through a table can lead anywhere in the function. Unlike a tail call, it keeps the frame. */
  let atSwitch: Frame | undefined;

  // Breadth first, so that a short honest path wins over one that runs on past a call to `abort`.
  for (let path = paths.shift(); path && visited.size < MAX_INSTRUCTIONS; path = paths.shift()) {
    if (path.pc === target) return frameOf(path);
    const op = visited.has(path.pc) ? undefined : fetch(path.pc);
    if (!op) continue;
    visited.add(path.pc);
    const { name, unit } = op.instruction;
    if (name === 'jalr' && op.rd === DISCARD) {
      if (frameOf(path).spOffset !== 0) atSwitch ??= frameOf(path);
      continue;
    }
    if (unit === 'branch')
      paths.push({ pc: op.pc + op.imm, registers: new Map(path.registers), slots: new Map(path.slots) });
    execute(path, op);
    path.pc += name === 'jal' && op.rd === DISCARD ? op.imm : op.lengthBytes;
    paths.push(path);
  }
  return atSwitch;
}

function frameOf({ registers, slots }: Path): Frame {
  const offsetOf = (known?: Known): number | undefined => (known?.onStack ? known.value : undefined);
  return {
    spOffset: offsetOf(registers.get(SP)),
    framePointerOffset: offsetOf(registers.get(FRAME_POINTER)),
    slots,
  };
}

function execute({ registers, slots }: Path, op: Decoded): void {
  const { name, operands } = op.instruction;
  const base = registers.get(op.rs1);
  if (base?.onStack) {
    const saves = name === 'sd' && (op.rs2 === RA || op.rs2 === FRAME_POINTER) && !slots.has(op.rs2);
    if (saves) slots.set(op.rs2, base.value + op.imm);
    if (name === 'ld' && slots.get(op.rd) === base.value + op.imm) slots.delete(op.rd);
  }
  if (isCall(op)) {
    for (const register of registers.keys())
      if (register !== ZERO && !isCalleeSaved(register)) registers.delete(register);
  }
  if (!operands.includes('rd')) return;
  const result = resultOf(op, base, registers.get(op.rs2));
  if (result) registers.set(op.rd, result);
  else registers.delete(op.rd);
}

function resultOf({ instruction: { name }, imm }: Decoded, left?: Known, right?: Known): Known | undefined {
  if (name === 'lui') return { onStack: false, value: imm };
  if (left && (name === 'addi' || name === 'addiw')) return { ...left, value: left.value + imm };
  if (!left || !right) return undefined;
  if (name === 'add') return { onStack: left.onStack || right.onStack, value: left.value + right.value };
  return name === 'sub' && !right.onStack ? { ...left, value: left.value - right.value } : undefined;
}
