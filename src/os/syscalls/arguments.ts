/** The kinds of system-call argument: how each is compared between replicas, and how it is traced. */
import { hex, printable } from '../../common/text.js';
import type { Codec } from '../codec.js';
import { errno } from '../errno.js';
import { PATH_MAX } from '../files/constants.js';
import type { Payload } from '../payload.js';
import type { Word } from '../replicas.js';
import { MAX_COPY_BYTES } from '../user-memory.js';
import type { Argument, Call } from './syscall.js';

const TRACED_BYTES = 32;
/** The last double below 2^64. Higher addresses are rounded to 2^64, which would print as 0. */
const HIGHEST_ADDRESS = 2 ** 64 - 2048;

const ordinal = (index: number): string => `argument ${index + 1}`;

/** Only the bits that the kernel uses are compared. */
function integer<Value>(
  bits: number,
  convert: (value: bigint) => Value,
  show: (value: Value) => string,
): Argument<Value> {
  return {
    decode({ process, registers }, index) {
      const word = registers[index].map((value) => BigInt.asIntN(bits, value));
      return convert(process.replicas.value(word, 'syscall-argument', ordinal(index)));
    },
    show,
  };
}

export const int = integer(32, Number, String);
export const uint = integer(32, (value) => Number(value) >>> 0, String);
export const flags = integer(32, (value) => Number(value) >>> 0, hex);
export const octal = integer(32, Number, (mode) => `0${(mode >>> 0).toString(8)}`);
/** A signed 64-bit offset, exact up to 2^53. */
export const long = integer(64, Number, String);
/** An unsigned 64-bit length, exact up to 2^53. */
export const size = integer(64, (value) => Number(BigInt.asUintN(64, value)), String);

const showAddress = (address: number): string =>
  address === 0 ? 'NULL' : hex(Math.min(address, HIGHEST_ADDRESS));

function addressOf(compare: 'pointer' | 'pagePointer'): Argument<number> {
  return {
    decode: ({ process, registers }, index) =>
      process.replicas[compare](registers[index], 'syscall-argument', ordinal(index)),
    show: showAddress,
  };
}

/** A pointer, as the leader's address. */
export const pointer = addressOf('pointer');
/** The address of a page. */
export const pagePointer = addressOf('pagePointer');

/** An address that the kernel is free to ignore. It does if the replicas' are not counterparts, and decodes to null. */
export const hint: Argument<number> = {
  decode: ({ process, registers }, index) =>
    process.replicas.areCounterparts(registers[index]) ? Number(BigInt.asUintN(64, registers[index][0])) : 0,
  show: showAddress,
};

/** Each replica's own value, for the kernel to hand back. It is not compared. */
export const word: Argument<Word> = {
  decode: ({ registers }, index) => registers[index],
  show: ([leader]) => hex(leader),
};

/** An argument whose kind depends on the others. Unused, it may hold anything and is not compared. */
export interface Variable {
  as<Value>(kind: Argument<Value>): Value;
  shown: string;
}

export const variable: Argument<Variable> = {
  decode: (call, index) => ({
    shown: '_',
    as(kind) {
      const value = kind.decode(call, index);
      this.shown = kind.show(value);
      return value;
    },
  }),
  show: ({ shown }) => shown,
};

function showBytes(bytes: Uint8Array, limit = TRACED_BYTES): string {
  const text = printable(Buffer.from(bytes.subarray(0, limit)).toString().replace(/["\\]/g, '\\$&'));
  return `"${text}"${bytes.length > limit ? '...' : ''}`;
}

function showValue(value: unknown): string {
  if (value === undefined) return 'NULL';
  if (Array.isArray(value)) return `[${value.map(showValue).join(', ')}]`;
  if (typeof value === 'number' || typeof value === 'bigint')
    return value >= 2 ** 32 ? hex(value) : String(value);
  if (typeof value !== 'object' || value === null) return printable(JSON.stringify(value));
  const fields = Object.entries(value).map(([name, field]) => `${name}=${showValue(field)}`);
  return `{${fields.join(', ')}}`;
}

/** A C string, one character for each byte (Latin-1), since file names need not be valid UTF-8. */
export const path: Argument<string> = {
  decode: (call, index) =>
    Buffer.from(call.memory.readString(pointer.decode(call, index), PATH_MAX)).toString('latin1'),
  show: (text) => showBytes(Buffer.from(text, 'latin1'), PATH_MAX),
};

function lengthAt(call: Call, index: number): number {
  const length = long.decode(call, index);
  if (length < 0) throw errno('EINVAL');
  return Math.min(length, MAX_COPY_BYTES);
}

/** Bytes that the call reads, each replica's own. Argument `lengthIndex` holds their number. */
export function bytesIn(lengthIndex: number): Argument<Payload> {
  return {
    decode: (call, index) =>
      call.memory.readPayload(pointer.decode(call, index), lengthAt(call, lengthIndex)),
    show: ({ bytes }) => showBytes(bytes),
  };
}

export interface Destination<Value> {
  readonly address: number;
  /** Stores the value in both replicas. */
  write(value: Value): void;
  written?: Value;
}

export interface BytesOut extends Destination<Uint8Array> {
  readonly capacity: number;
}

/** A buffer that the call fills. Argument `lengthIndex` holds its capacity. */
export function bytesOut(lengthIndex: number): Argument<BytesOut> {
  return {
    decode: (call, index) => ({
      address: pointer.decode(call, index),
      capacity: lengthAt(call, lengthIndex),
      write(bytes) {
        call.memory.write(this.address, bytes);
        this.written = bytes;
      },
    }),
    show: ({ address, written }) => (written ? showBytes(written) : showAddress(address)),
  };
}

/** A pointer to a value that the call reads. */
export function input<Value>(codec: Codec<Value>): Argument<Value> {
  return { decode: (call, index) => call.memory.load(codec, pointer.decode(call, index)), show: showValue };
}

/** A pointer to a value that the call writes. */
export function output<Value>(codec: Codec<Value>): Argument<Destination<Value>> {
  return {
    decode: (call, index) => ({
      address: pointer.decode(call, index),
      write(value) {
        call.memory.store(codec, this.address, value);
        this.written = value;
      },
    }),
    show: ({ address, written }) => (written === undefined ? showAddress(address) : showValue(written)),
  };
}

/** A pointer argument that may be null, which decodes to undefined. */
export function optional<Value>(kind: Argument<Value>): Argument<Value | undefined> {
  return {
    decode: (call, index) => (pointer.decode(call, index) === 0 ? undefined : kind.decode(call, index)),
    show: (value) => (value === undefined ? 'NULL' : kind.show(value)),
  };
}

/** The flags of a call that knows only those in `known`. */
export function checkFlags(flags: number, known: number): void {
  if (flags & ~known) throw errno('EINVAL');
}
