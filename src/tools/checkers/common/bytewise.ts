/** Accesses as single bytes, for checkers. The store buffer's own merging is what they check, so they do not use it. */
import { hex } from '../../../common/text.js';
import { physicalByte, type Placement } from '../../../memory/data-access.js';
import { PAGE_BYTES } from '../../../memory/frames.js';

export interface Value {
  low: number;
  high: number;
}

export const byteOf = ({ low, high }: Readonly<Value>, index: number): number =>
  ((index < 4 ? low : high) >> (8 * (index & 3))) & 0xff;

export function setByte(value: Value, index: number, byte: number): void {
  const shift = 8 * (index & 3);
  if (index < 4) value.low = (value.low & ~(0xff << shift)) | (byte << shift);
  else value.high = (value.high & ~(0xff << shift)) | (byte << shift);
}

/** Whether the first `sizeBytes` bytes are equal. */
export function sameValue(left: Readonly<Value>, right: Readonly<Value>, sizeBytes: number): boolean {
  if (sizeBytes === 8) return left.low === right.low && left.high === right.high;
  return (left.low ^ right.low) << (32 - 8 * sizeBytes) === 0;
}

export function shown(value: Readonly<Value>, sizeBytes: number): string {
  return hex(BigInt.asUintN(8 * sizeBytes, (BigInt(value.high) << 32n) | BigInt(value.low >>> 0)));
}

/** Which of an access's bytes is at a physical address, or -1. */
export function indexIn({ firstByte, lastByte, sizeBytes }: Placement, physical: number): number {
  const inFirstPage = Math.min(sizeBytes, PAGE_BYTES - (firstByte & (PAGE_BYTES - 1)));
  if (physical >= firstByte && physical < firstByte + inFirstPage) return physical - firstByte;
  const index = sizeBytes - 1 - (lastByte - physical);
  return index >= inFirstPage && index < sizeBytes ? index : -1;
}

/** Lays a store's bytes over the value of an access. Returns the set of that access's bytes that it covers. */
export function overlay(store: Placement & Readonly<Value>, access: Placement, value: Value): number {
  // Every byte of an access is less than 8 from its first or its last.
  const isNear = nearEnds(store.firstByte, access) || nearEnds(store.lastByte, access);
  let covered = 0;
  for (let to = 0; isNear && to < access.sizeBytes; to++) {
    const from = indexIn(store, physicalByte(access, to));
    if (from < 0) continue;
    setByte(value, to, byteOf(store, from));
    covered |= 1 << to;
  }
  return covered;
}

const nearEnds = (physical: number, { firstByte, lastByte }: Placement): boolean =>
  Math.abs(physical - firstByte) < 16 || Math.abs(physical - lastByte) < 16;
