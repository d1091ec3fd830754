/**
 * How undefined bits move between registers. A result's bit is undefined if the undefined bits of the operands
 * could change it. Logic, shifts, sums and comparisons are exact, because compilers rely on that: they
 * test bit fields and structures with padding a word at a time.
 */
import type { Hart } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { DISCARD } from '../../../isa/registers.js';
import {
  computedRegisterOf,
  hasWordResult,
  ignoresSources,
  isFloatMove,
  sourcesOf,
} from '../common/operands.js';
import type { Validity } from './validity.js';

/** Two values and their undefined bits, all unsigned. Only instructions with an undefined operand get this far. */
type Rule = (a: bigint, aBits: bigint, b: bigint, bBits: bigint) => bigint;

const ALL = 2n ** 64n - 1n;
const SIGN = 2n ** 63n;

const either: Rule = (_a, aBits, _b, bBits) => aBits | bBits;
const everything: Rule = (_a, aBits, _b, bBits) => (aBits | bBits ? ALL : 0n);
/** A carry is undefined where the least and the greatest possible result differ. */
const add: Rule = (a, aBits, b, bBits) =>
  aBits | bBits | (((a & ~aBits) + (b & ~bBits)) ^ ((a | aBits) + (b | bBits)));
const subtract: Rule = (a, aBits, b, bBits) =>
  aBits | bBits | (((a & ~aBits) - (b | bBits)) ^ ((a | aBits) - (b & ~bBits)));
const multiply: Rule = (a, aBits, b, bBits) => {
  const isZero = (a | aBits) === 0n || (b | bBits) === 0n;
  return isZero ? 0n : aBits | bBits | -(aBits | bBits);
};
const and: Rule = (a, aBits, b, bBits) => (aBits | bBits) & (a | aBits) & (b | bBits);
const or: Rule = (a, aBits, b, bBits) => (aBits | bBits) & (~a | aBits) & (~b | bBits);

const equal: Rule = (a, aBits, b, bBits) => ((a ^ b) & ~(aBits | bBits) || !(aBits | bBits) ? 0n : 1n);
const below: Rule = (a, aBits, b, bBits) =>
  (a | aBits) < (b & ~bBits) || (a & ~aBits) >= (b | bBits) ? 0n : 1n;
const less: Rule = (a, aBits, b, bBits) => below(a ^ SIGN, aBits, b ^ SIGN, bBits);

function shift(width: number, move: (bits: bigint, amount: bigint) => bigint): Rule {
  const mask = BigInt(width - 1);
  return (_, aBits, b, bBits) => (bBits & mask ? ALL : move(BigInt.asUintN(width, aBits), b & mask));
}
const onWords =
  (rule: Rule): Rule =>
  (a, aBits, b, bBits) =>
    rule(a, BigInt.asUintN(32, aBits), b, BigInt.asUintN(32, bBits));

const RULES = new Map(
  (
    [
      ['add addi addw addiw', add],
      ['sub subw', subtract],
      ['mul mulw', multiply],
      ['divw divuw remw remuw fcvt.s.w fcvt.s.wu fcvt.d.w fcvt.d.wu', onWords(everything)],
      ['and andi', and],
      ['or ori', or],
      ['xor xori', either],
      ['beq bne', equal],
      ['slt slti blt bge', less],
      ['sltu sltiu bltu bgeu', below],
      ['sll slli', shift(64, (bits, amount) => bits << amount)],
      ['srl srli', shift(64, (bits, amount) => bits >> amount)],
      ['sra srai', shift(64, (bits, amount) => BigInt.asIntN(64, bits) >> amount)],
      ['sllw slliw', shift(32, (bits, amount) => bits << amount)],
      ['srlw srliw', shift(32, (bits, amount) => bits >> amount)],
      ['sraw sraiw', shift(32, (bits, amount) => BigInt.asIntN(32, bits) >> amount)],
    ] as const
  ).flatMap(([names, rule]) => names.split(' ').map((name) => [name, rule])),
);

/** The undefined bits of an instruction's result, or of a branch's condition. */
export function resultBits(op: Decoded): (validity: Validity, hart: Hart) => bigint {
  const { name, operands } = op.instruction;
  const [left, right, third] = sourcesOf(op);
  const rule = RULES.get(name) ?? (isFloatMove(op) ? either : everything);
  const immediate = operands.includes('rs2') ? undefined : BigInt.asUintN(64, op.imm64);
  const isWord = hasWordResult(op);
  return ({ bits }, { xUnsigned: x }) => {
    const result = rule(x[op.rs1], bits[left], immediate ?? x[op.rs2], bits[right] | bits[third]);
    return isWord ? BigInt.asIntN(32, result) : result;
  };
}

/** What an instruction does to its destination, unless that is loaded. Undefined if nothing. */
export function propagationOf(op: Decoded): ((validity: Validity, hart: Hart) => void) | undefined {
  const destination = computedRegisterOf(op);
  if (destination === DISCARD) return undefined;
  if (ignoresSources(op)) return (validity) => validity.define(destination);

  const [left, right, third] = sourcesOf(op);
  const compute = resultBits(op);
  return (validity, hart) => {
    const from = !validity.isDefined(left) ? left : !validity.isDefined(right) ? right : third;
    if (validity.isDefined(from)) return validity.define(destination);
    validity.origins[destination] = validity.origins[from];
    validity.bits[destination] = compute(validity, hart);
  };
}
