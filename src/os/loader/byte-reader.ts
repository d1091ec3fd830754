/** A cursor over untrusted little-endian bytes. Reading beyond their end throws a `RangeError`. */

const MAX_LEB_BYTES = 10;

export class ByteReader {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  take(length: number): Buffer {
    if (!(length >= 0 && this.at + length <= this.bytes.length)) throw new RangeError('Read beyond the end');
    return this.bytes.subarray(this.at, (this.at += length));
  }

  byte(): number {
    return this.bytes.readUInt8(this.at++);
  }

  /** An unsigned number, exact up to 2^53. */
  fixed(sizeBytes: number): number {
    return this.take(sizeBytes).reduceRight((value, byte) => value * 256 + byte, 0);
  }

  /** A number in LEB128, seven bits to a byte. */
  leb(signed = false): number {
    let value = 0;
    for (let count = 0, weight = 1; count < MAX_LEB_BYTES; count++) {
      const byte = this.byte();
      value += (byte & 0x7f) * weight;
      weight *= 128;
      if (byte < 0x80) return signed && byte & 0x40 ? value - weight : value;
    }
    throw new RangeError('A number has too many bytes');
  }

  /** The bytes of a C string, without its terminator. */
  string(): Buffer {
    const bytes = this.take(this.bytes.indexOf(0, this.at) - this.at);
    this.at++;
    return bytes;
  }
}
