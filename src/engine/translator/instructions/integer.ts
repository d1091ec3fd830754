/** Translations of RV64I's arithmetic and of the M extension. Shifts in WebAssembly mask their amount as RISC-V's do. */
import type { Decoded } from '../../../isa/instruction.js';
import type { Emitter, Translation } from '../emitter.js';
import { i32, i64, type Binary, type Code } from '../wasm.js';

/** An instruction's result, given the values of rs1 and rs2. */
type Operation = (op: Decoded) => Binary;

function arithmetic(operation: Operation): Translation & { operation: Operation } {
  const translation: Translation = (e, op) => e.setX(op.rd, operation(op)(e.x(op.rs1), e.x(op.rs2)));
  return Object.assign(translation, { operation });
}

const register = (operation: Binary): Translation => arithmetic(() => operation);
const immediate = (operation: Binary): Translation =>
  arithmetic(
    ({ imm }) =>
      (left) =>
        operation(left, i64.const(imm)),
  );

export function operationOf(op: Decoded): Binary {
  return (INTEGER[op.instruction.name] as ReturnType<typeof arithmetic>).operation(op);
}

/** The same operation on the low halves, with its result sign-extended. */
const onWords =
  (operation: Binary): Binary =>
  (left, right) =>
    i64.extendS(operation(i32.wrap(left), i32.wrap(right)));
const asBit =
  (test: Binary): Binary =>
  (left, right) =>
    i64.extendU(test(left, right));

/** Divisors of 0 and -1 trap or may overflow in WebAssembly, so the interpreter takes them. */
function division(operation: Binary, width: 32 | 64): Translation {
  return (e, op) => {
    const divisor = width === 32 ? i64.extendS(e.low32(op.rs2)) : e.x(op.rs2);
    const guard = e.slowIf(i64.leU(i64.add(divisor, i64.const(1)), i64.const(1)));
    return [guard, register(width === 32 ? onWords(operation) : operation)(e, op) ?? []];
  };
}

/** The upper 64 bits of an unsigned product, from the products of halves. */
function highProduct(e: Emitter, left: Code, right: Code): Code {
  const low = (value: Code): Code => i64.extendU(i32.wrap(value));
  const high = (value: Code): Code => i64.shrU(value, i64.const(32));
  const [first] = e.long;
  const middle = first.tee(i64.add(i64.mul(high(left), low(right)), high(i64.mul(low(left), low(right)))));
  const carry = high(i64.add(i64.mul(low(left), high(right)), low(first.get)));
  return i64.add(i64.add(high(middle), carry), i64.mul(high(left), high(right)));
}

/** Reading a negative factor as unsigned adds the other factor to the upper half. */
function multiplyHigh(leftSigned: boolean, rightSigned: boolean): Translation {
  return (e, { rd, rs1, rs2 }) => {
    const [left, right] = [e.x(rs1), e.x(rs2)];
    const excess = (signed: Code, other: Code): Code => i64.and(i64.shrS(signed, i64.const(63)), other);
    let product = highProduct(e, left, right);
    if (leftSigned) product = i64.sub(product, excess(left, right));
    if (rightSigned) product = i64.sub(product, excess(right, left));
    return e.setX(rd, product);
  };
}

export const INTEGER: Record<string, Translation> = {
  lui: (e, { rd, imm }) => e.setX(rd, i64.const(imm)),
  auipc: (e, { rd, imm, pc }) => e.setX(rd, i64.const(pc + imm)),

  addi: immediate(i64.add),
  slti: immediate(asBit(i64.ltS)),
  sltiu: immediate(asBit(i64.ltU)),
  xori: immediate(i64.xor),
  ori: immediate(i64.or),
  andi: immediate(i64.and),
  slli: immediate(i64.shl),
  srli: immediate(i64.shrU),
  srai: immediate(i64.shrS),
  addiw: immediate(onWords(i32.add)),
  slliw: immediate(onWords(i32.shl)),
  srliw: immediate(onWords(i32.shrU)),
  sraiw: immediate(onWords(i32.shrS)),

  add: register(i64.add),
  sub: register(i64.sub),
  slt: register(asBit(i64.ltS)),
  sltu: register(asBit(i64.ltU)),
  xor: register(i64.xor),
  or: register(i64.or),
  and: register(i64.and),
  sll: register(i64.shl),
  srl: register(i64.shrU),
  sra: register(i64.shrS),
  addw: register(onWords(i32.add)),
  subw: register(onWords(i32.sub)),
  sllw: register(onWords(i32.shl)),
  srlw: register(onWords(i32.shrU)),
  sraw: register(onWords(i32.shrS)),

  mul: register(i64.mul),
  mulw: register(onWords(i32.mul)),
  mulh: multiplyHigh(true, true),
  mulhsu: multiplyHigh(true, false),
  mulhu: multiplyHigh(false, false),
  div: division(i64.divS, 64),
  divu: division(i64.divU, 64),
  rem: division(i64.remS, 64),
  remu: division(i64.remU, 64),
  divw: division(i32.divS, 32),
  divuw: division(i32.divU, 32),
  remw: division(i32.remS, 32),
  remuw: division(i32.remU, 32),
};
