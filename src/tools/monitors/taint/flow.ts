/**
 * How taint moves between registers, byte by byte. Moves, masks and shifts by whole bytes keep a copy a copy,
 * which is what follows input through a misaligned `memcpy`. Taint never flows through a branch or an address.
 */
import type { Hart } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { A0, DISCARD } from '../../../isa/registers.js';
import {
  computedRegisterOf,
  hasWordResult,
  ignoresSources,
  isFloatMove,
  sourcesOf,
} from '../common/operands.js';
import { CLEAN, computedFrom, isCopy } from './labels.js';
import { REGISTER_BYTES, UNIFORM, WITH_COPY, type TaintRegisters } from './registers.js';

/** The integer registers before the instruction. */
type Values = Pick<Hart, 'low32' | 'high32'>;
export type Flow = (registers: TaintRegisters, values: Values) => void;

/** Fills `result` from the labels of an instruction's sources, which start at `left` and `right`. */
type Rule = (labels: Int32Array, left: number, right: number, op: Decoded, values: Values) => void;

const UNKNOWN = -1;
const result = new Int32Array(REGISTER_BYTES);

function byteOf(values: Values, register: number, byte: number): number {
  return ((byte < 4 ? values.low32(register) : values.high32(register)) >> (8 * (byte & 3))) & 0xff;
}

const hasImmediate = ({ instruction }: Decoded): boolean => instruction.operands[2] !== 'rs2';

function rightByte(op: Decoded, values: Values, byte: number): number {
  return hasImmediate(op) ? (op.imm >> Math.min(8 * byte, 31)) & 0xff : byteOf(values, op.rs2, byte);
}

/** One of the sources is x0, or both are the same. */
const move: Rule = (labels, left, right) => {
  for (let byte = 0; byte < REGISTER_BYTES; byte++) result[byte] = labels[left + byte] | labels[right + byte];
};

function firstLabel(labels: Int32Array, from: number): number {
  for (let byte = 0; byte < REGISTER_BYTES; byte++) if (labels[from + byte]) return labels[from + byte];
  return CLEAN;
}

const everywhere: Rule = (labels, left, right) => {
  const label = computedFrom(firstLabel(labels, left) || firstLabel(labels, right));
  for (let byte = 0; byte < REGISTER_BYTES; byte++) result[byte] = label;
};

/** A pointer plus an offset is as forged as the pointer was. So a tainted index makes no forged pointer. */
const sum: Rule = (labels, left, right, op, values) => {
  everywhere(labels, left, right, op, values);
  let base = left;
  if (!hasImmediate(op)) {
    // A pointer has bits in its upper half, and an offset has none or is negative.
    const rightIsPointer = values.high32(op.rs2) > 0;
    if (rightIsPointer === values.high32(op.rs1) > 0) return;
    if (rightIsPointer) base = right;
  }
  for (let byte = 0; byte < REGISTER_BYTES; byte++)
    if (isCopy(labels[base + byte])) result[byte] = labels[base + byte];
};

/** A clean byte may leave the other operand's as it is, or decide the result by itself. */
function bitwise(neutral: number, absorbing?: number): Rule {
  return (labels, left, right, op, values) => {
    for (let byte = 0; byte < REGISTER_BYTES; byte++) {
      const label = labels[left + byte] || labels[right + byte];
      let other = UNKNOWN;
      if (labels[right + byte] === CLEAN) other = rightByte(op, values, byte);
      else if (labels[left + byte] === CLEAN) other = byteOf(values, op.rs1, byte);
      result[byte] = other === neutral ? label : other === absorbing ? CLEAN : computedFrom(label);
    }
  };
}

const comparison: Rule = (labels, left, right, op, values) => {
  everywhere(labels, left, right, op, values);
  for (let byte = 1; byte < REGISTER_BYTES; byte++) result[byte] = CLEAN;
};

function shift(direction: 'left' | 'right' | 'signed', sizeBytes: number): Rule {
  return (labels, left, right, op, values) => {
    const amount = labels[right] === CLEAN ? rightByte(op, values, 0) : UNKNOWN;
    if (amount === UNKNOWN) return everywhere(labels, left, right, op, values);
    const bits = amount & (8 * sizeBytes - 1);
    const step = direction === 'left' ? -1 : 1;
    const sign = direction === 'signed' ? computedFrom(labels[left + sizeBytes - 1]) : CLEAN;
    for (let byte = 0; byte < sizeBytes; byte++) {
      const from = byte + step * (bits >> 3);
      const near = from < 0 ? CLEAN : from < sizeBytes ? labels[left + from] : sign;
      const far = from + step >= 0 && from + step < sizeBytes ? labels[left + from + step] : CLEAN;
      result[byte] = (bits & 7) === 0 ? near : computedFrom(near || far);
    }
  };
}

const RULES = new Map(
  (
    [
      ['add addi addiw', sum],
      ['and andi', bitwise(0xff, 0)],
      ['or ori', bitwise(0, 0xff)],
      ['xor xori', bitwise(0)],
      ['slt slti sltu sltiu', comparison],
      ['sll slli', shift('left', 8)],
      ['srl srli', shift('right', 8)],
      ['sra srai', shift('signed', 8)],
      ['sllw slliw', shift('left', 4)],
      ['srlw srliw', shift('right', 4)],
      ['sraw sraiw', shift('signed', 4)],
    ] as const
  ).flatMap(([names, rule]) => names.split(' ').map((name) => [name, rule])),
);

/** What an instruction does to the registers' taint, apart from what it loads and stores. Undefined if nothing. */
export function flowOf(op: Decoded): Flow | undefined {
  const { name } = op.instruction;
  const destination = name === 'ecall' ? A0 : computedRegisterOf(op);
  if (destination === DISCARD) return undefined;
  if (ignoresSources(op)) return (taint) => taint.clear(destination);

  const [left, right, third] = sourcesOf(op);
  const named = RULES.get(name) ?? everywhere;
  const addsNothing = named === sum && (hasImmediate(op) ? op.imm === 0 : left === 0 || right === 0);
  const rule = addsNothing || isFloatMove(op) ? move : named;
  const sizeBytes = hasWordResult(op) ? 4 : REGISTER_BYTES;
  // Most instructions that meet taint only pass a computed label on, to every byte.
  const spreads = rule === everywhere ? ~0 : rule === sum ? ~WITH_COPY : rule === move ? UNIFORM : 0;
  return (taint, values) => {
    const { tainted, labels, writers } = taint;
    const state = tainted[left] | tainted[right] | tainted[third];
    if (state === 0) return taint.clear(destination);
    if ((state & ~spreads) === 0) {
      const from = tainted[left] ? left : tainted[right] ? right : third;
      return taint.spread(
        destination,
        computedFrom(firstLabel(labels, REGISTER_BYTES * from)),
        writers[from],
      );
    }
    const other = tainted[third] ? third : right;
    rule(labels, REGISTER_BYTES * left, REGISTER_BYTES * other, op, values);
    taint.set(destination, result, sizeBytes, true, writers[tainted[left] ? left : other]);
  };
}
