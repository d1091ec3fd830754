/**
 * Reads a container, which is untrusted. Opening it checks every frame. After that each reader of a
 * stream holds one block, and no length in the file is believed before its bytes have been seen.
 */
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { inflateRawSync } from 'node:zlib';
import { Unpackr } from 'msgpackr';
import { z } from 'zod';
import { DremError, hostReason } from '../../../common/errors.js';
import { grouped, printable } from '../../../common/text.js';
import { BLOCK_BYTES, DIRECTORY, END, FORMAT_VERSION, HEAD_BYTES, MAGIC, PREAMBLE_BYTES } from './format.js';
import { MAX_STORED_BYTES, MAX_STREAMS, MAX_VALUE_BYTES, checksumOf, damaged, decodeHead } from './format.js';

const MAX_UINT_BYTES = 8;
const NAMES = z.array(z.string().regex(/^[\w./-]{1,64}$/)).max(MAX_STREAMS);

/** Where a block is in the file. */
interface Extent {
  readonly offset: number;
  readonly length: number;
}

export class StreamReader {
  private block: Uint8Array = new Uint8Array(0);
  private used = 0;
  private blocksRead = 0;

  constructor(
    private blocks: Iterator<Uint8Array, undefined>,
    /** The error for something impossible in this stream. The reason is a clause. */
    readonly damaged: (reason: string) => DremError,
    /** The stream's blocks from this one on, if they can be read again. */
    private readonly blocksFrom?: (first: number) => Iterator<Uint8Array, undefined>,
  ) {}

  /** Returns a function that brings the reader back to this place. It holds no block meanwhile. */
  save(): () => void {
    const { blocksRead, used, blocksFrom } = this;
    if (!blocksFrom) throw new Error('This stream can be read only once');
    return () => {
      if (this.blocksRead !== blocksRead) {
        this.blocks = blocksFrom(Math.max(blocksRead - 1, 0));
        this.block = (blocksRead > 0 && this.blocks.next().value) || new Uint8Array(0);
      }
      this.blocksRead = blocksRead;
      this.used = used;
    };
  }

  get atEnd(): boolean {
    while (this.used === this.block.length) {
      const { value } = this.blocks.next();
      if (!value) return true;
      this.block = value;
      this.blocksRead++;
      this.used = 0;
    }
    return false;
  }

  byte(): number {
    if (this.atEnd) throw this.damaged('ends too soon');
    return this.block[this.used++];
  }

  uint(max = Number.MAX_SAFE_INTEGER): number {
    let value = 0;
    for (let count = 0, scale = 1; count < MAX_UINT_BYTES; count++, scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80 && value <= max) return value;
      if (byte < 0x80) break;
    }
    throw this.damaged('holds a number that is out of range');
  }

  int(): number {
    const zigzag = this.uint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  /** Unsigned. */
  word(): number {
    return (this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24)) >>> 0;
  }

  raw(length: number): Uint8Array {
    const parts: Uint8Array[] = [];
    for (let left = length; left > 0;) {
      if (this.atEnd) throw this.damaged('ends too soon');
      const part = this.block.subarray(this.used, this.used + left);
      parts.push(part);
      this.used += part.length;
      left -= part.length;
    }
    return Buffer.concat(parts);
  }

  bytes(maxLength: number): Uint8Array {
    return this.raw(this.uint(maxLength));
  }

  value<Value>(schema: z.ZodType<Value>): Value {
    const bytes = this.bytes(MAX_VALUE_BYTES);
    let decoded: unknown;
    try {
      const options = { useRecords: false, mapsAsObjects: true, structuredClone: false };
      // Going through JSON leaves nothing of msgpackr's extensions, and nothing too deep to print.
      decoded = JSON.parse(JSON.stringify(new Unpackr({ ...options, int64AsType: 'number' }).unpack(bytes)));
    } catch {
      throw this.damaged('is not plain MessagePack');
    }
    const { data, error } = schema.safeParse(decoded);
    if (!error) return data;
    throw this.damaged(`has a bad ${printable(error.issues[0].path.join('.').slice(0, 80)) || 'value'}`);
  }
}

export class ContainerReader {
  readonly version: number;
  readonly sizeBytes: number;
  readonly names: readonly string[];
  private readonly fd: number;
  /** The blocks of each stream, by its number. */
  private readonly extents = new Map<number, Extent[]>();

  constructor(readonly path: string) {
    this.sizeBytes = this.attempt(() => {
      // Merely opening a FIFO or a device can block, or act on it.
      const status = statSync(path);
      if (status.isFile()) return status.size;
      throw new Error(status.isDirectory() ? 'it is a directory' : 'it is not a regular file');
    });
    this.fd = this.attempt(() => openSync(path, 'r'));
    try {
      this.version = this.readVersion();
      this.checkFrames();
      this.names = this.readerFor(DIRECTORY, 'directory').value(NAMES);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** A new reader at the start of a stream. One that was never written is empty. */
  stream(name: string): StreamReader {
    return this.readerFor(this.numberOf(name), name);
  }

  /** What a stream holds, and what that takes in the file. */
  measure(name: string): { sizeBytes: number; storedBytes: number } {
    const extents = this.extents.get(this.numberOf(name)) ?? [];
    return {
      sizeBytes: extents.reduce((sum, extent) => sum + this.inflate(extent).length, 0),
      storedBytes: extents.reduce((sum, { length }) => sum + length, 0),
    };
  }

  close(): void {
    closeSync(this.fd);
  }

  private numberOf(name: string): number {
    return this.names.indexOf(name) + 1 || END;
  }

  private readerFor(stream: number, name: string): StreamReader {
    const from = (first: number): Iterator<Uint8Array, undefined> =>
      this.blocks(this.extents.get(stream)?.slice(first) ?? []);
    return new StreamReader(from(0), (reason) => damaged(this.path, `its stream "${name}" ${reason}`), from);
  }

  private *blocks(extents: readonly Extent[]): Generator<Uint8Array, undefined> {
    for (const extent of extents) yield this.inflate(extent);
  }

  private inflate({ offset, length }: Extent): Uint8Array {
    const stored = this.read(offset, length);
    try {
      return inflateRawSync(stored, { maxOutputLength: BLOCK_BYTES });
    } catch {
      throw damaged(this.path, `the block at byte ${grouped(offset)} does not inflate`);
    }
  }

  private readVersion(): number {
    const start = this.read(0, Math.min(this.sizeBytes, MAGIC.length));
    if (start.length === 0 || !start.equals(MAGIC.subarray(0, start.length))) {
      throw new DremError(
        `${printable(this.path)} is ${start.length === 0 ? 'empty' : 'not a recording'}.`,
        'Give a file that drem record wrote.',
      );
    }
    const version = this.read(0, PREAMBLE_BYTES).readUInt16BE(MAGIC.length);
    if (version === 0) throw damaged(this.path, 'it has no version');
    if (version <= FORMAT_VERSION) return version;
    throw new DremError(
      `The recording ${printable(this.path)} has format version ${version}, which is newer than this drem's ${FORMAT_VERSION}.`,
      'Upgrade drem.',
    );
  }

  private checkFrames(): void {
    let checksum = 0;
    for (let at = PREAMBLE_BYTES; ;) {
      const head = decodeHead(this.read(at, HEAD_BYTES));
      if (!head || head.length > MAX_STORED_BYTES || (head.stream > MAX_STREAMS && head.stream !== END))
        throw damaged(this.path, `there is no frame at byte ${grouped(at)}`);
      const { stream, length } = head;
      const offset = at + HEAD_BYTES;
      checksum = checksumOf(stream, this.read(offset, length), checksum);
      if (checksum !== head.checksum)
        throw damaged(this.path, `the frame at byte ${grouped(at)} fails its checksum`);
      at = offset + length;
      if (stream === END && at < this.sizeBytes) throw damaged(this.path, 'it goes on after its end');
      if (stream === END) return;
      if (!this.extents.has(stream)) this.extents.set(stream, []);
      this.extents.get(stream)?.push({ offset, length });
    }
  }

  private read(offset: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    if (this.attempt(() => readSync(this.fd, bytes, 0, length, offset)) === length) return bytes;
    throw damaged(this.path, `it is truncated, at ${grouped(this.sizeBytes)} bytes`);
  }

  private attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw new DremError(
        `Cannot read the recording ${printable(this.path)}: ${hostReason(error)}.`,
        'Give a file that drem record wrote.',
      );
    }
  }
}
