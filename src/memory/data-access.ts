/** One instruction's load or store, once its address has been translated. */
import { PAGE_BYTES } from './frames.js';

/** Where an access's bytes are. One that straddles two pages lies in two frames. */
export interface Placement {
  /** Physical addresses. */
  readonly firstByte: number;
  readonly lastByte: number;
  readonly sizeBytes: number;
}

export interface DataAccess extends Placement {
  readonly address: number;
  readonly pc: number;
  /** The instruction's number on its core, from 1. */
  readonly instruction: number;
  /** The halves of its value. Bytes beyond its size are undefined. */
  readonly low: number;
  readonly high: number;
}

/** The physical address of an access's byte number `index`. */
export function physicalByte({ firstByte, lastByte, sizeBytes }: Placement, index: number): number {
  const inFirstPage = PAGE_BYTES - (firstByte & (PAGE_BYTES - 1));
  return index < inFirstPage ? firstByte + index : lastByte - (sizeBytes - 1 - index);
}

/** Zero-extended. */
export function valueOf({ low, high, sizeBytes }: Pick<DataAccess, 'low' | 'high' | 'sizeBytes'>): bigint {
  if (sizeBytes === 8) return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
  return BigInt((low << (32 - 8 * sizeBytes)) >>> (32 - 8 * sizeBytes));
}
