/**
 * The container of a recording: a sequence of MessagePack values. A name and a version are followed by
 * frames, each `[stream, checksum, bytes]`, that hold one deflated block of one stream. A checksum covers
 * its frame and every one before it, and an empty frame ends the file, so no loss or exchange goes unseen.
 */
import { crc32 } from 'node:zlib';
import { DremError } from '../../../common/errors.js';
import { printable } from '../../../common/text.js';

/** Version 1 held only strict runs. In version 2 the header says which, and a follower's pages may be skewed. */
export const FORMAT_VERSION = 2;
/** A MessagePack string. The version follows it as a 16-bit integer. */
export const MAGIC = Buffer.from('\xaedrem-recording\xcd', 'latin1');
export const PREAMBLE_BYTES = MAGIC.length + 2;

/** A block holds at most this much of its stream. Deflating can add a little. */
export const BLOCK_BYTES = 2 ** 16;
export const MAX_STORED_BYTES = BLOCK_BYTES + 2 ** 10;

/** Stream 0 lists the names of streams 1 and up, as a MessagePack array. */
export const DIRECTORY = 0;
export const END = 0xffff_ffff;
export const MAX_STREAMS = 4096;
/** The limit on one MessagePack value in a stream, which may decode to fifty times as much. A guest's arguments take up to 2 MiB. */
export const MAX_VALUE_BYTES = 4 * 2 ** 20;

/** Every integer of a frame has its widest MessagePack form, so its head has a fixed size. */
export const HEAD_BYTES = 16;
const AT = { stream: 2, checksum: 7, length: 12 } as const;
const TEMPLATE = Buffer.from('93ce00000000ce00000000c600000000', 'hex');

export interface FrameHead {
  readonly stream: number;
  readonly checksum: number;
  readonly length: number;
}

export function encodeHead({ stream, checksum, length }: FrameHead): Buffer {
  const head = Buffer.from(TEMPLATE);
  head.writeUInt32BE(stream, AT.stream);
  head.writeUInt32BE(checksum, AT.checksum);
  head.writeUInt32BE(length, AT.length);
  return head;
}

/** Undefined if the bytes are no head. */
export function decodeHead(bytes: Buffer): FrameHead | undefined {
  const [stream, checksum, length] = [AT.stream, AT.checksum, AT.length].map((at) => bytes.readUInt32BE(at));
  const head = { stream, checksum, length };
  return encodeHead(head).equals(bytes) ? head : undefined;
}

export function checksumOf(stream: number, stored: Uint8Array, previous: number): number {
  const ofHead = crc32(encodeHead({ stream, checksum: 0, length: stored.length }), previous);
  return stored.length > 0 ? crc32(stored, ofHead) : ofHead;
}

/** `reason` is a clause. */
export function damaged(path: string, reason: string): DremError {
  return new DremError(
    `The recording ${printable(path)} is damaged: ${reason}.`,
    'Copy it again, or record the run again.',
  );
}
