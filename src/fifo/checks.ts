/**
 * Which instructions the follower checks against its leader's operands, and so which I-FIFO entries carry
 * them. An instruction is left out only if no rule of `follower/counterparts.ts` could ever apply to it.
 */
import type { Decoded } from '../isa/instruction.js';
import { DISCARD, ZERO } from '../isa/registers.js';

export const CHECK = {
  none: 0,
  /** The entry carries the address. */
  access: 1,
  jump: 2,
  /** An AMO that may do arithmetic on a pointer. The entry also carries its operand and the value that it found. */
  update: 3,
  /** The entry carries both operands, for this and all that follow. */
  arithmetic: 4,
  shift: 5,
  product: 6,
  /** A sum or product of words, from which no pointer can be recovered. */
  mixing: 7,
  comparison: 8,
  branch: 9,
  /** A direct jump under `block` diversity. The entry carries a0 as its second operand, as a jump's then does too. */
  call: 10,
} as const;
export type Check = (typeof CHECK)[keyof typeof CHECK];

/** Every region's offset is a multiple of this, so an operation on the bits below it keeps a pointer sound. */
export const OFFSET_UNIT_BYTES = 128;
/** The coarsest alignment that a shift or a multiplication is taken to round a pointer to. */
export const MAX_ROUNDING_BYTES = 2 ** 30;

const BY_NAME: Partial<Record<string, (op: Decoded) => Check | false>> = {
  jalr: () => CHECK.jump,
  andi: ({ imm }) => imm < -OFFSET_UNIT_BYTES && CHECK.arithmetic,
  ori: ({ imm }) => imm >= OFFSET_UNIT_BYTES && CHECK.arithmetic,
  slli: ({ imm }) => 2 ** imm > OFFSET_UNIT_BYTES && 2 ** imm <= MAX_ROUNDING_BYTES && CHECK.shift,
  ...each(['add', 'sub', 'and', 'or'], ofTwoRegisters(CHECK.arithmetic)),
  ...each(['sll'], ofTwoRegisters(CHECK.shift)),
  ...each(['mul'], ofTwoRegisters(CHECK.product)),
  ...each(['addw', 'mulw'], ofTwoRegisters(CHECK.mixing)),
  ...each(['slt', 'sltu', 'slti', 'sltiu'], () => CHECK.comparison),
};

const UPDATES = ['amoadd.d', 'amoand.d', 'amoor.d'];

export function checkOf(op: Decoded): Check {
  const { unit, name } = op.instruction;
  if (unit === 'load' || unit === 'store') return CHECK.access;
  if (unit === 'atomic') return UPDATES.includes(name) ? CHECK.update : CHECK.access;
  if (unit === 'branch') return CHECK.branch;
  const isIdle = op.rd === DISCARD && unit !== 'jump';
  return (!isIdle && BY_NAME[name]?.(op)) || CHECK.none;
}

/** Under `block` diversity any jump may enter the allocator. */
export const checkWithBlocks = (op: Decoded): Check =>
  op.instruction.name === 'jal' ? CHECK.call : checkOf(op);

/** What a load, store or AMO does. Its name ends in its width, or in that and a `u`. */
export function accessOf({ instruction: { name, unit } }: Decoded): { sizeBytes: number; isWrite: boolean } {
  const width = name.charAt(name.length - (name.endsWith('u') ? 2 : 1));
  return { sizeBytes: 2 ** 'bhwd'.indexOf(width), isWrite: unit !== 'load' && !name.startsWith('lr') };
}

function ofTwoRegisters(check: Check): (op: Decoded) => Check | false {
  return ({ rs1, rs2 }) => rs1 !== ZERO && rs2 !== ZERO && check;
}

function each<Value>(names: readonly string[], value: Value): Record<string, Value> {
  return Object.fromEntries(names.map((name) => [name, value]));
}
