/**
 * TCSC's five signatures (sections 2.3 and 5.1), in exact arithmetic modulo 2^64. Each is a sum of terms
 * weighted by a base to the power of the logical time. Every base is odd, or its powers would reach zero.
 */
import { powerOfTwoAtLeast } from '../../../common/bits.js';

export const SIGNATURE_NAMES = [
  'non-owner count',
  'owner count',
  'non-owner address',
  'owner address',
  'data',
] as const;
export const SIGNATURE_BYTES = 8 * SIGNATURE_NAMES.length;

/** Where the signatures start. Counts and addresses have one for each kind of token. */
const [COUNTS, ADDRESSES, DATA] = [0, 2, 4];
const [NON_OWNER, OWNER] = [0, 1];
const ADDRESS_BASE = 2n ** 40n + 1n;
const DATA_BASE = 65_537n;

/** T, the number of non-owner tokens of each line. */
export const tokensFor = (cores: number): number => powerOfTwoAtLeast(Math.max(cores, 2));

/** The weights of one logical time. Nodes that agree on the time share them. */
export class Weights {
  /** For counts, addresses and data. */
  private readonly bases: BigUint64Array;
  private readonly powers = BigUint64Array.of(1n, 1n, 1n);
  private time = 0;

  constructor(tokens: number) {
    this.bases = BigUint64Array.of(BigInt(tokens + 1), ADDRESS_BASE, DATA_BASE);
  }

  at(time: number): Readonly<BigUint64Array> {
    const { bases, powers } = this;
    if (time < this.time) {
      powers.fill(1n);
      this.time = 0;
    }
    for (let i = 0; i < bases.length && time > this.time; i++) powers[i] *= power(bases[i], time - this.time);
    this.time = time;
    return powers;
  }
}

function power(base: bigint, exponent: number): bigint {
  if (exponent === 1) return base;
  const root = power(BigInt.asUintN(64, base * base), Math.floor(exponent / 2));
  return exponent % 2 === 0 ? root : BigInt.asUintN(64, root * base);
}

export class Signatures {
  /** In the order of SIGNATURE_NAMES. */
  readonly values = new BigUint64Array(SIGNATURE_NAMES.length);

  constructor(private readonly weights: Weights) {}

  /** The node's holdings of a line have changed by these numbers of tokens. */
  addTokens(time: number, line: number, nonOwner: number, owner: number): void {
    this.addKind(NON_OWNER, time, line, nonOwner);
    this.addKind(OWNER, time, line, owner);
  }

  /** `direction` is 1 for data received and -1 for data sent. */
  addData(time: number, crc: number, direction: 1 | -1): void {
    this.values[DATA] += BigInt(direction * crc) * this.weights.at(time)[2];
  }

  private addKind(kind: number, time: number, line: number, change: number): void {
    if (change === 0) return;
    const weights = this.weights.at(time);
    this.values[COUNTS + kind] += BigInt(change) * weights[0];
    this.values[ADDRESSES + kind] += BigInt(change * line) * weights[1];
  }
}

/** What the verifier computes. Every sum is zero if each token and line that was sent was received, at that time. */
export function sumOf(nodes: readonly Signatures[]): BigUint64Array {
  const sums = new BigUint64Array(SIGNATURE_NAMES.length);
  for (const { values } of nodes) values.forEach((value, i) => (sums[i] += value));
  return sums;
}
