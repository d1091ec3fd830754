/**
 * Which bits of one thread's registers are undefined, and where each undefined value was made. In memory a
 * byte's tag has its undefined bits in the low 8, and its origin above them.
 */
import { REGISTERS, type MemoryUse } from '../common/operands.js';

export const DEFINED = 0;
const ALL_BITS = 0xff;
const ORIGIN_SHIFT = 8;

/** An origin is a site, and whether it made a heap block or a stack frame. */
export const originOf = (site: number, where: 'heap' | 'stack'): number =>
  2 * site + (where === 'heap' ? 1 : 0);
export const siteOfOrigin = (origin: number): number => origin >> 1;
export const isHeapOrigin = (origin: number): boolean => (origin & 1) === 1;

export const undefinedTag = (origin: number): number => (origin << ORIGIN_SHIFT) | ALL_BITS;
export const originOfTag = (tag: number): number => tag >> ORIGIN_SHIFT;

export class Validity {
  /** A set bit is undefined. */
  readonly bits = new BigUint64Array(REGISTERS);
  /** The low half of register r is at 2r. */
  readonly halves = new Int32Array(this.bits.buffer);
  readonly origins = new Int32Array(REGISTERS);
  private readonly bytes = new Uint8Array(this.bits.buffer);

  isDefined(register: number): boolean {
    return (this.halves[2 * register] | this.halves[2 * register + 1]) === 0;
  }

  define(register: number): void {
    this.halves[2 * register] = this.halves[2 * register + 1] = 0;
  }

  load({ destination, sizeBytes, signed }: MemoryUse, tags: Int32Array): void {
    this.define(destination);
    for (let byte = sizeBytes - 1; byte >= 0; byte--) {
      if (tags[byte] === DEFINED) continue;
      this.bytes[8 * destination + byte] = tags[byte];
      this.origins[destination] = originOfTag(tags[byte]);
    }
    if (signed && tags[sizeBytes - 1] & 0x80)
      this.bytes.fill(ALL_BITS, 8 * destination + sizeBytes, 8 * destination + 8);
  }

  store({ source, sizeBytes }: MemoryUse, tags: Int32Array): void {
    const origin = this.origins[source] << ORIGIN_SHIFT;
    for (let byte = 0; byte < sizeBytes; byte++) {
      const bits = this.bytes[8 * source + byte];
      tags[byte] = bits === 0 ? DEFINED : origin | bits;
    }
  }
}
