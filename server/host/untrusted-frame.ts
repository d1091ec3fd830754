/**
 * Decodes a frame from a client. msgpackr believes the lengths that a frame claims and honours its
 * own extensions, so the frame is first checked to be what every request is: a small, flat map.
 */
import { decode } from '../protocol/codec.js';

const MAX_KEYS = 32;
/** What JavaScript encoders write for `undefined`. It is the one extension let through. */
const UNDEFINED = Buffer.from([0xd4, 0, 0]);

/** By first byte: the size of a nil, a boolean or a number. */
// prettier-ignore
const FIXED_BYTES: Partial<Record<number, number>> = {
  0xc0: 1, 0xc2: 1, 0xc3: 1,          // nil, false, true
  0xca: 5, 0xcb: 9,                   // floats
  0xcc: 2, 0xcd: 3, 0xce: 5, 0xcf: 9, // unsigned integers
  0xd0: 2, 0xd1: 3, 0xd2: 5, 0xd3: 9, // signed integers
};
/** By first byte: the size of the length that precedes text or bytes. */
// prettier-ignore
const LENGTH_BYTES: Partial<Record<number, number>> = {
  0xc4: 1, 0xc5: 2, 0xc6: 4, // bytes
  0xd9: 1, 0xda: 2, 0xdb: 4, // text
};
const MAP_LENGTH_BYTES: Partial<Record<number, number>> = { 0xde: 2, 0xdf: 4 };

/** The map without its nil values, or undefined if the frame is anything else. */
export function decodeUntrusted(frame: Buffer): Record<string, unknown> | undefined {
  try {
    if (!isFlatMap(frame)) return undefined;
    const entries = Object.entries(decode(frame) as object);
    return Object.fromEntries(entries.filter(([, value]) => value !== null && value !== undefined));
  } catch {
    // It was cut short.
    return undefined;
  }
}

function isFlatMap(frame: Buffer): boolean {
  const head = frame.readUInt8(0);
  const lengthBytes = MAP_LENGTH_BYTES[head] ?? 0;
  const isFixmap = head >> 4 === 0x8;
  if (lengthBytes === 0 && !isFixmap) return false;
  const keys = lengthBytes ? frame.readUIntBE(1, lengthBytes) : head & 0xf;
  if (keys > MAX_KEYS) return false;
  let at = 1 + lengthBytes;
  for (let item = 0; item < 2 * keys && at <= frame.length; item++) at += scalarBytes(frame, at);
  return at === frame.length;
}

/** Infinity for an array, a map or an extension. */
function scalarBytes(frame: Buffer, at: number): number {
  const head = frame.readUInt8(at);
  const isFixint = head < 0x80 || head >= 0xe0;
  const isFixstr = head >> 5 === 0b101;
  if (isFixint) return 1;
  if (isFixstr) return 1 + (head & 0x1f);
  if (UNDEFINED.equals(frame.subarray(at, at + UNDEFINED.length))) return UNDEFINED.length;
  const lengthBytes = LENGTH_BYTES[head];
  if (lengthBytes) return 1 + lengthBytes + frame.readUIntBE(at + 1, lengthBytes);
  return FIXED_BYTES[head] ?? Infinity;
}
