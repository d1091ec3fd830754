/** Register contents that find floating-point mistakes: the edges of each format, and awkward random values. */
import type { Random } from '../../src/common/random.js';

export type Precision = 's' | 'd';

const LAYOUTS = { s: { fractionBits: 23, bias: 127 }, d: { fractionBits: 52, bias: 1023 } };
const BOX = 0xffff_ffff_0000_0000n;

export const pick = <Item>(random: Random, items: readonly Item[]) => items[random.below(items.length)];
const between = (random: Random, least: number, most: number) => least + random.below(most - least + 1);
const anyBits = (random: Random) => new BigUint64Array(random.bytes(8).buffer)[0];

/** What a register holds for the nearest value of this precision. */
export function bitsOf(precision: Precision, value: number) {
  if (precision === 'd') return new BigUint64Array(Float64Array.of(value).buffer)[0];
  return BOX | BigInt(new Uint32Array(Float32Array.of(value).buffer)[0]);
}

function valueOf(precision: Precision, bits: bigint) {
  return new (precision === 'd' ? Float64Array : Float32Array)(BigUint64Array.of(bits).buffer)[0];
}

const step = (bits: bigint, ulps: number) => BigInt.asUintN(64, bits + BigInt(ulps));
const negated = (precision: Precision, bits: bigint) => bits ^ (precision === 'd' ? 1n << 63n : 1n << 31n);
const bothSigns = (precision: Precision, all: bigint[]) =>
  all.flatMap((bits) => [bits, negated(precision, bits)]);

/** One of each class and the bounds between classes: few enough to try every triple. */
export function classEdges(precision: Precision) {
  const minNormal = bitsOf(precision, 2 ** (1 - LAYOUTS[precision].bias));
  const [zero, one, infinity] = [0, 1, Infinity].map((value) => bitsOf(precision, value));
  const quiet = infinity | (1n << BigInt(LAYOUTS[precision].fractionBits - 1)) | 5n;
  const badlyBoxed = precision === 's' ? [one ^ (1n << 40n)] : [];
  const numbers = [zero, step(zero, 1), minNormal, one, step(infinity, -1), infinity];
  return [...bothSigns(precision, numbers), quiet, negated(precision, step(infinity, 1)), ...badlyBoxed];
}

/** Few enough to try every pair. */
export function arithmeticEdges(precision: Precision) {
  const { fractionBits, bias } = LAYOUTS[precision];
  const halfUlp = 2 ** (-fractionBits - 1);
  const values = [0.5, 3, halfUlp, 2 ** (bias - 1), 2 ** bias, 2 ** bias * halfUlp].map((value) =>
    bitsOf(precision, value),
  );
  const neighbours = [1, 2 ** (1 - bias)].flatMap((value) =>
    [-1, 1].map((ulps) => step(bitsOf(precision, value), ulps)),
  );
  return [...classEdges(precision), ...bothSigns(precision, [...values, ...neighbours])];
}

/** Around the limits of each integer type and of the single format, and halfway between integers. */
export function conversionEdges(precision: Precision) {
  const limits = [2 ** 31, 2 ** 32, 2 ** 52, 2 ** 63, 2 ** 64].flatMap((limit) =>
    [-1, -0.5, 0, 0.5, 1].map((offset) => limit + offset),
  );
  const singles = [
    2 ** 128 - 2 ** 103,
    2 ** -126 - 2 ** -150,
    2 ** -126 - 2 ** -151,
    2 ** -150,
    1 + 2 ** -24,
  ];
  const near = [0.5, 1.5, 2.5, ...limits, ...singles].flatMap((value) =>
    [-1, 0, 1].map((ulps) => step(bitsOf(precision, value), ulps)),
  );
  return [...arithmeticEdges(precision), ...bothSigns(precision, near)];
}

/** Each power of two, its neighbours, and the ties just above it in both precisions. */
export function integerEdges() {
  const powers = Array.from({ length: 64 }, (_, i) => 1n << BigInt(i));
  return powers
    .flatMap((power) => [0n, power >> 24n, power >> 53n].map((tie) => power + tie))
    .flatMap((value) => [value - 1n, value, value + 1n, -value])
    .map((value) => BigInt.asUintN(64, value));
}

/** Long runs of zeros and ones make exact results, ties and carries, which uniform bits almost never do. */
function patterned(random: Random, width: number) {
  const bit = () => 1n << BigInt(random.below(width));
  const patterns = [
    () => anyBits(random),
    () => anyBits(random) * bit(),
    () => bit() | bit(),
    () => bit() - bit(),
    () => -bit(),
    () => bit() - 1n,
  ];
  return BigInt.asUintN(width, pick(random, patterns)());
}

export function randomInteger(random: Random) {
  const value = patterned(random, pick(random, [6, 32, 64, 64]));
  return BigInt.asUintN(64, random.below(4) === 0 ? -value : value);
}

/** Exponents at which some rule changes. For doubles, those include the ends of the fast paths' range. */
function boundaryExponent(random: Random, precision: Precision) {
  const { fractionBits, bias } = LAYOUTS[precision];
  const own = [1 - bias, 1 - bias - fractionBits, 1 - bias + fractionBits, bias];
  return (
    pick(random, precision === 'd' ? [...own, -900, 990, -126, -149, 127] : own) + between(random, -2, 2)
  );
}

function withExponent(random: Random, precision: Precision, exponent: number) {
  const { fractionBits } = LAYOUTS[precision];
  const significand = 1 + Number(patterned(random, fractionBits)) / 2 ** fractionBits;
  return bitsOf(precision, pick(random, [1, -1]) * significand * 2 ** exponent);
}

export function randomFloat(random: Random, precision: Precision) {
  const { bias } = LAYOUTS[precision];
  if (random.below(16) === 0) return pick(random, [anyBits(random), pick(random, classEdges(precision))]);
  const exponents = [
    between(random, -3, 3),
    between(random, -3, 3),
    between(random, -2, 66),
    between(random, -bias, bias),
    boundaryExponent(random, precision),
  ];
  return withExponent(random, precision, pick(random, exponents));
}

/** Three operands, often chosen so that their sum, product, quotient or fused result is a hard case. */
export function relatedFloats(random: Random, precision: Precision) {
  const { fractionBits } = LAYOUTS[precision];
  const near = (value: number) => step(bitsOf(precision, value), pick(random, [0, 0, 0, 1, -1, 2]));
  const shifted = (value: number, by: number) =>
    withExponent(random, precision, Math.floor(Math.log2(Math.abs(value))) + by);
  const sign = () => pick(random, [1, -1]);
  const boundary = () => 2 ** boundaryExponent(random, precision);
  const any = () => randomFloat(random, precision);
  const anyValue = () => valueOf(precision, any());

  const first = pick(random, [any, any, any, () => near(anyValue() ** 2)])();
  const a = valueOf(precision, first);
  const second = pick(random, [
    any,
    any,
    () => near(sign() * a),
    () => shifted(a, between(random, -fractionBits - 3, 3)),
    () => near(boundary() / a),
    () => near(a / boundary()),
    () => near(sign() / a),
    () => near(a / anyValue()),
  ])();
  const product = a * valueOf(precision, second);
  const third = pick(random, [
    any,
    () => near(sign() * product),
    () => near(sign() * boundary() - product),
    // The product is then about half of the addend's last bit, or the other way round.
    () => shifted(product, sign() * (fractionBits + between(random, 0, 2))),
    () => shifted(product, between(random, -3 * fractionBits, fractionBits)),
  ])();
  return [first, second, third];
}
