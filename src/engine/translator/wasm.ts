/** WebAssembly instructions as nested expressions: `i64.add(a, b)` is the code for a, for b, then the opcode. */

/** Names a block or loop, for branches to aim at. */
export type Label = symbol;

export type Code =
  | number
  | readonly Code[]
  | { readonly opcode: number; readonly label: Label | undefined; readonly body: Code }
  | { readonly depthOf: Label }
  | { readonly isLikely: boolean };

export const I32 = 0x7f;
export const I64 = 0x7e;
export const F32 = 0x7d;
export const F64 = 0x7c;
export type ValueType = typeof I32 | typeof I64 | typeof F32 | typeof F64;

export function unsignedLeb(value: number): Code {
  return value < 0x80 ? value : [(value & 0x7f) | 0x80, unsignedLeb(value >>> 7)];
}

function signedLeb(value: number): Code {
  if (value >= -64 && value < 64) return value & 0x7f;
  return [(value & 0x7f) | 0x80, signedLeb(Math.floor(value / 128))];
}

export type Unary = (value: Code) => Code;
export type Binary = (left: Code, right: Code) => Code;
export type Load = (address: Code, offset?: number) => Code;
export type Store = (address: Code, value: Code, offset?: number) => Code;

const unary =
  (opcode: Code): Unary =>
  (value) => [value, opcode];
const binary =
  (opcode: Code): Binary =>
  (left, right) => [left, right, opcode];
// The alignment is only a hint, and 0 is always true.
const load =
  (opcode: Code): Load =>
  (address, offset = 0) => [address, opcode, 0, unsignedLeb(offset)];
const store =
  (opcode: Code): Store =>
  (address, value, offset = 0) => [address, value, opcode, 0, unsignedLeb(offset)];

/** Operations whose opcodes count up from `first`. */
function run<Name extends string, Operation>(
  make: (opcode: number) => Operation,
  first: number,
  names: readonly Name[],
): Record<Name, Operation> {
  return Object.fromEntries(names.map((name, index) => [name, make(first + index)])) as Record<
    Name,
    Operation
  >;
}

const INTEGER_TESTS = ['eq', 'ne', 'ltS', 'ltU', 'gtS', 'gtU', 'leS', 'leU', 'geS', 'geU'] as const;
// prettier-ignore
const INTEGER_OPERATIONS = ['add', 'sub', 'mul', 'divS', 'divU', 'remS', 'remU', 'and', 'or', 'xor', 'shl', 'shrS', 'shrU'] as const;
const FLOAT_TESTS = ['eq', 'ne', 'lt', 'gt', 'le', 'ge'] as const;
const FLOAT_FUNCTIONS = ['abs', 'neg', 'ceil', 'floor', 'trunc', 'nearest', 'sqrt'] as const;
const FLOAT_OPERATIONS = ['add', 'sub', 'mul', 'div', 'min', 'max', 'copysign'] as const;
const FROM_INTEGERS = ['fromI32S', 'fromI32U', 'fromI64S', 'fromI64U'] as const;
const FROM_FLOATS = ['fromF32S', 'fromF32U', 'fromF64S', 'fromF64U'] as const;

/** The prefix of the vector instructions. */
const VECTOR = 0xfd;

/** a × b + c in lane 0 of a vector. The host may or may not fuse it: see `fused-multiply-add.ts`. */
function relaxedMultiplyAdd(
  splat: number,
  opcode: number,
  extract: number,
): (a: Code, b: Code, c: Code) => Code {
  return (...operands) => [
    operands.map((each) => [each, VECTOR, splat]),
    VECTOR,
    unsignedLeb(opcode),
    VECTOR,
    extract,
    0,
  ];
}

export const i32 = {
  const: (value: number): Code => [0x41, signedLeb(value | 0)],
  load: load(0x28),
  load8U: load(0x2d),
  load16U: load(0x2f),
  store: store(0x36),
  store8: store(0x3a),
  store16: store(0x3b),
  eqz: unary(0x45),
  trailingZeros: unary(0x68),
  rotateLeft: binary(0x77),
  ...run(binary, 0x46, INTEGER_TESTS),
  ...run(binary, 0x6a, INTEGER_OPERATIONS),
  wrap: unary(0xa7),
  ...run(unary, 0xa8, FROM_FLOATS),
  bitsOf: unary(0xbc),
};

export const i64 = {
  /** Any whole number that a double holds exactly. */
  const: (value: number): Code => [0x42, signedLeb(value)],
  load: load(0x29),
  ...run(load, 0x30, ['load8S', 'load8U', 'load16S', 'load16U', 'load32S', 'load32U']),
  store: store(0x37),
  ...run(store, 0x3c, ['store8', 'store16', 'store32']),
  eqz: unary(0x50),
  ...run(binary, 0x51, INTEGER_TESTS),
  ...run(binary, 0x7c, INTEGER_OPERATIONS),
  ...run(unary, 0xac, ['extendS', 'extendU', ...FROM_FLOATS]),
  /** Rounds toward zero, and gives the nearest value where `fromF64S` would trap. */
  saturating: unary([0xfc, 0x06]),
  bitsOf: unary(0xbd),
};

export const f32 = {
  const: (value: number): Code => [0x43, [...new Uint8Array(Float32Array.of(value).buffer)]],
  load: load(0x2a),
  store: store(0x38),
  ...run(binary, 0x5b, FLOAT_TESTS),
  ...run(unary, 0x8b, FLOAT_FUNCTIONS),
  ...run(binary, 0x92, FLOAT_OPERATIONS),
  ...run(unary, 0xb2, [...FROM_INTEGERS, 'fromOtherFloat']),
  multiplyAdd: relaxedMultiplyAdd(0x13, 0x105, 0x1f),
};

const double = new Float64Array(1);
const doubleBytes = new Uint8Array(double.buffer);

export const f64 = {
  const: (value: number): Code => ((double[0] = value), [0x44, [...doubleBytes]]),
  load: load(0x2b),
  store: store(0x39),
  ...run(binary, 0x61, FLOAT_TESTS),
  ...run(unary, 0x99, FLOAT_FUNCTIONS),
  ...run(binary, 0xa0, FLOAT_OPERATIONS),
  ...run(unary, 0xb7, [...FROM_INTEGERS, 'fromOtherFloat']),
  withBits: unary(0xbf),
  multiplyAdd: relaxedMultiplyAdd(0x14, 0x107, 0x21),
};

/** Four 32-bit words at once. */
export const loadFour = load([VECTOR, 0x00]);
export const storeFour = store([VECTOR, 0x0b]);

export function anyOfFourEquals(four: Code, value: Code): Code {
  const [splat, equal, anyTrue] = [0x11, 0x37, 0x53].map((opcode) => [VECTOR, opcode]);
  return [four, value, splat, equal, anyTrue];
}

export class Local {
  readonly get: Code;

  constructor(private readonly index: number) {
    this.get = [0x20, unsignedLeb(index)];
  }

  /** With no value, it takes the one on the stack. */
  set(value: Code = []): Code {
    return [value, 0x21, unsignedLeb(this.index)];
  }

  tee(value: Code): Code {
    return [value, 0x22, unsignedLeb(this.index)];
  }
}

const ELSE = 0x05;

export const block = (label: Label, ...body: Code[]): Code => ({ opcode: 0x02, label, body });
export const loop = (label: Label, ...body: Code[]): Code => ({ opcode: 0x03, label, body });

export function when(condition: Code, then: Code, otherwise?: Code): Code {
  return [
    condition,
    { opcode: 0x04, label: undefined, body: otherwise === undefined ? then : [then, ELSE, otherwise] },
  ];
}

/**
 * Marks the condition of a `when` or a `brIf` as one that seldom holds. The host's compiler then moves
 * that way out of line, and keeps the spills that its calls need off the common path.
 */
export const rarely = (condition: Code): Code => [condition, { isLikely: false }];

export const br = (label: Label): Code => [0x0c, { depthOf: label }];
export const brIf = (label: Label, condition: Code): Code => [condition, 0x0d, { depthOf: label }];

/** An index past the end goes to the last label. */
export function brTable(index: Code, labels: readonly Label[]): Code {
  return [index, 0x0e, unsignedLeb(labels.length - 1), labels.map((label) => ({ depthOf: label }))];
}

export const returns = (...results: Code[]): Code => [results, 0x0f];

/** Runs `body` for as long as `condition` holds. */
export function repeatWhile(condition: Code, ...body: Code[]): Code {
  const again = Symbol('again');
  return loop(again, when(condition, [body, br(again)]));
}

export const select = (condition: Code, then: Code, otherwise: Code): Code => [
  then,
  otherwise,
  condition,
  0x1b,
];
export const call = (index: number, ...operands: Code[]): Code => [operands, 0x10, unsignedLeb(index)];
export const callIndirect = (type: number, index: Code, ...operands: Code[]): Code => [
  operands,
  index,
  0x11,
  type,
  0,
];
