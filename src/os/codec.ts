/**
 * C types in guest memory. A codec decodes both replicas' copies into one value and compares them
 * field by field, so padding never raises an alarm and pointers are compared after translation.
 */
import type { Replicas, Word } from './replicas.js';

export interface Codec<Value> {
  readonly sizeBytes: number;
  decode(copies: readonly DataView[], offset: number, replicas: Replicas): Value;
  encode(copies: readonly DataView[], offset: number, replicas: Replicas, value: Value): void;
}

export type ValueOf<Type> = Type extends Codec<infer Value> ? Value : never;

/** Bytes that the kernel keeps for each replica without looking at them, such as `epoll_data`. */
function raw(sizeBytes: number): Codec<Word> {
  return {
    sizeBytes,
    decode: (copies, offset) =>
      copies.map((copy) => {
        let value = 0n;
        for (let i = sizeBytes - 1; i >= 0; i--) value = (value << 8n) | BigInt(copy.getUint8(offset + i));
        return value;
      }),
    encode(copies, offset, _, word) {
      copies.forEach((copy, replica) => {
        for (let i = 0; i < sizeBytes; i++) {
          copy.setUint8(offset + i, Number((word[replica] >> BigInt(8 * i)) & 0xffn));
        }
      });
    },
  };
}

/** A codec for another representation of the same bytes. */
export function converted<Stored, Value>(
  codec: Codec<Stored>,
  decode: (stored: Stored, replicas: Replicas) => Value,
  encode: (value: Value, replicas: Replicas) => Stored,
): Codec<Value> {
  return {
    sizeBytes: codec.sizeBytes,
    decode: (copies, offset, replicas) => decode(codec.decode(copies, offset, replicas), replicas),
    encode: (copies, offset, replicas, value) =>
      codec.encode(copies, offset, replicas, encode(value, replicas)),
  };
}

/** The `encode` of a codec for something that the kernel only reads. */
export function readOnly(): never {
  throw new Error('This structure is never written to the guest');
}

function integer(sizeBytes: number, wrap: (bits: number, value: bigint) => bigint): Codec<bigint> {
  return converted(
    raw(sizeBytes),
    (word, replicas) => wrap(8 * sizeBytes, replicas.value(word, 'syscall-data', 'a field')),
    (value, replicas) => replicas.alike(value),
  );
}

const signed = (bits: number, value: bigint): bigint => BigInt.asIntN(bits, value);
const unsigned = (_: number, value: bigint): bigint => value;
const asNumber = (codec: Codec<bigint>): Codec<number> => converted(codec, Number, (value) => BigInt(value));

export const opaque = raw(8);
export const bigInt64 = integer(8, signed);
export const bigUint64 = integer(8, unsigned);
export const uint8 = asNumber(integer(1, unsigned));
export const int16 = asNumber(integer(2, signed));
export const uint16 = asNumber(integer(2, unsigned));
export const int32 = asNumber(integer(4, signed));
export const uint32 = asNumber(integer(4, unsigned));
/** Exact up to 2^53, which is beyond every size and offset that the kernel accepts. */
export const int64 = asNumber(bigInt64);

/** A pointer, as the leader's address. */
export const address: Codec<number> = converted(
  opaque,
  (word, replicas) => replicas.pointer(word, 'syscall-data', 'a pointer field'),
  (value, replicas) => replicas.pointerWord(value),
);

type Members = Record<string, readonly [offset: number, codec: Codec<unknown>]>;

/** Bytes that no member covers are ignored when decoding and zero when encoding. */
export function struct<Layout extends Members>(
  sizeBytes: number,
  members: Layout,
): Codec<{ [Name in keyof Layout]: ValueOf<Layout[Name][1]> }> {
  const entries = Object.entries(members);
  return {
    sizeBytes,
    decode: (copies, start, replicas) =>
      Object.fromEntries(
        entries.map(([name, [offset, codec]]) => [name, codec.decode(copies, start + offset, replicas)]),
      ) as { [Name in keyof Layout]: ValueOf<Layout[Name][1]> },
    encode(copies, start, replicas, value) {
      for (const [name, [offset, codec]] of entries)
        codec.encode(copies, start + offset, replicas, value[name]);
    },
  };
}

export function array<Item>(item: Codec<Item>, length: number): Codec<Item[]> {
  return {
    sizeBytes: item.sizeBytes * length,
    decode: (copies, start, replicas) =>
      Array.from({ length }, (_, i) => item.decode(copies, start + i * item.sizeBytes, replicas)),
    encode(copies, start, replicas, values) {
      values.forEach((value, i) => item.encode(copies, start + i * item.sizeBytes, replicas, value));
    },
  };
}
