/**
 * Seeded pseudo-random numbers. Each purpose draws from a stream of its own name, so that one
 * consumer never disturbs another: the leader's layout is the same with or without a follower.
 */

/** What the state advances by, and the two multipliers of `scramble`. */
export const STEP = 0x9e3779b9;
export const MULTIPLIERS = [0x7feb352d, 0x846ca68b] as const;

export class Random {
  constructor(
    seed: number,
    stream: string,
    readonly state: Int32Array = new Int32Array(1),
  ) {
    for (const character of `${stream}:${seed}`) {
      this.state[0] = scramble(this.state[0] + character.charCodeAt(0));
    }
  }

  /** 30 random bits, which every JavaScript engine passes around without allocating. */
  next(): number {
    this.state[0] += STEP;
    return scramble(this.state[0]) >>> 2;
  }

  /** A whole number from 0 up to, not including, `bound`, which is at most 2^30. */
  below(bound: number): number {
    return Math.floor((this.next() * bound) / 0x4000_0000);
  }

  bytes(length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let i = 0; i < length; i++) bytes[i] = this.next();
    return bytes;
  }
}

/** A bijection on 32 bits in which every input bit affects every output bit. */
export function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), MULTIPLIERS[0]);
  bits = Math.imul(bits ^ (bits >>> 15), MULTIPLIERS[1]);
  return bits ^ (bits >>> 16);
}
