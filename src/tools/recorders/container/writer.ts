/** Writes a container as its streams grow, holding one block of each. It takes its name only when it is whole. */
import { deflateRawSync } from 'node:zlib';
import { Packr } from 'msgpackr';
import { DremError, hostReason, writeRemedy } from '../../../common/errors.js';
import { printable } from '../../../common/text.js';
import { WholeFile } from '../../../common/whole-file.js';
import {
  BLOCK_BYTES,
  DIRECTORY,
  END,
  FORMAT_VERSION,
  MAGIC,
  MAX_VALUE_BYTES,
  checksumOf,
  encodeHead,
} from './format.js';

/** The largest number that `int` can write. */
export const MAX_INT = 2 ** 52 - 1;
const FIRST_BUFFER_BYTES = 256;
const packr = new Packr({ useRecords: false, variableMapSize: true });

/** Whether a reader would accept this plain data as one value. */
export const fitsInValue = (value: unknown): boolean => packr.pack(value).length <= MAX_VALUE_BYTES;

/** `reason` is a clause. */
export const unwritable = (path: string, reason: string, remedy = 'Choose another path.'): DremError =>
  new DremError(`Cannot write the recording to ${printable(path)}: ${reason}.`, remedy);

export class StreamWriter {
  /** How much has been written to it, and what the full blocks of that take in the file. */
  sizeBytes = 0;
  storedBytes = 0;
  private buffer = new Uint8Array(FIRST_BUFFER_BYTES);
  private used = 0;

  constructor(private readonly emit: (stored: Uint8Array) => void) {}

  byte(value: number): void {
    if (this.used === this.buffer.length) this.makeRoom();
    this.buffer[this.used++] = value;
    this.sizeBytes++;
  }

  /** A whole number below 2^53, in LEB128. */
  uint(value: number): void {
    if (!Number.isSafeInteger(value) || value < 0) throw new Error(`A recording cannot hold ${value} here`);
    for (; value >= 0x80; value = Math.floor(value / 0x80)) this.byte((value % 0x80) | 0x80);
    this.byte(value);
  }

  /** Of either sign, in zigzag form. */
  int(value: number): void {
    this.uint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  /** 32 bits, the lowest byte first. */
  word(value: number): void {
    for (let shift = 0; shift < 32; shift += 8) this.byte(value >>> shift);
  }

  /** Bytes whose number the reader knows. */
  raw(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;) {
      if (this.used === this.buffer.length) this.makeRoom();
      const part = bytes.subarray(done, done + this.buffer.length - this.used);
      this.buffer.set(part, this.used);
      this.used += part.length;
      done += part.length;
    }
    this.sizeBytes += bytes.length;
  }

  /** Their number, then the bytes. */
  bytes(bytes: Uint8Array): void {
    this.uint(bytes.length);
    this.raw(bytes);
  }

  /** Plain data, as `bytes` of MessagePack. */
  value(value: unknown): void {
    this.bytes(packr.pack(value));
  }

  flush(): void {
    if (this.used === 0) return;
    const stored = deflateRawSync(this.buffer.subarray(0, this.used));
    this.storedBytes += stored.length;
    this.used = 0;
    this.emit(stored);
  }

  private makeRoom(): void {
    if (this.buffer.length === BLOCK_BYTES) return this.flush();
    const larger = new Uint8Array(2 * this.buffer.length);
    larger.set(this.buffer);
    this.buffer = larger;
  }
}

export class ContainerWriter {
  readonly streams = new Map<string, StreamWriter>();
  private readonly file: WholeFile;
  private checksum = 0;

  constructor(private readonly path: string) {
    this.file = this.attempt(() => new WholeFile(path));
    this.put(Buffer.concat([MAGIC, Uint8Array.of(FORMAT_VERSION >> 8, FORMAT_VERSION)]));
  }

  /** The stream of that name, which is made on first use. */
  stream(name: string): StreamWriter {
    const known = this.streams.get(name);
    if (known) return known;
    const created = this.writerFor(this.streams.size + 1);
    this.streams.set(name, created);
    return created;
  }

  flush(): void {
    for (const stream of this.streams.values()) stream.flush();
  }

  /** Completes the file and gives it its name, which may be another in the same folder. `check` may refuse it first. */
  commit(path?: string, check?: (draft: string) => void): void {
    this.flush();
    const directory = this.writerFor(DIRECTORY);
    directory.value([...this.streams.keys()]);
    directory.flush();
    this.frame(END, new Uint8Array(0));
    check?.(this.attempt(() => this.file.sync()));
    this.attempt(() => this.file.commit(path));
  }

  /** Lets go of the file. Unless it was committed, nothing is left of it. */
  close(): void {
    this.file.close();
  }

  private writerFor(stream: number): StreamWriter {
    return new StreamWriter((stored) => this.frame(stream, stored));
  }

  private frame(stream: number, stored: Uint8Array): void {
    const checksum = (this.checksum = checksumOf(stream, stored, this.checksum));
    this.put(Buffer.concat([encodeHead({ stream, checksum, length: stored.length }), stored]));
  }

  private put(bytes: Uint8Array): void {
    this.attempt(() => this.file.write(bytes));
  }

  private attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw unwritable(this.path, hostReason(error), writeRemedy(error));
    }
  }
}
