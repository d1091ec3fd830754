/** Sparse memory, by virtual address. A byte that was never written is zero. */

const CHUNK_BYTES = 256;
const WORD_BYTES = 8;
const ZEROS = new DataView(new ArrayBuffer(CHUNK_BYTES));

export class MemoryImage {
  private readonly chunks = new Map<number, DataView>();
  private recentStart = -CHUNK_BYTES;
  private recent: DataView = ZEROS;

  /** Zero-extended, from up to 8 bytes. */
  read(address: number, sizeBytes: number): bigint {
    const offset = this.seek(address);
    if (offset + WORD_BYTES <= CHUNK_BYTES)
      return BigInt.asUintN(8 * sizeBytes, this.recent.getBigUint64(offset, true));
    let value = 0n;
    for (let i = sizeBytes - 1; i >= 0; i--) {
      const at = this.seek(address + i);
      value = (value << 8n) | BigInt(this.recent.getUint8(at));
    }
    return value;
  }

  write(address: number, sizeBytes: number, value: bigint): void {
    const [low, high] = [Number(BigInt.asIntN(32, value)), Number(value >> 32n)];
    for (let i = 0; i < sizeBytes; i++) this.setByte(address + i, (i < 4 ? low : high) >> (8 * (i & 3)));
  }

  set(address: number, bytes: Uint8Array): void {
    for (let i = 0; i < bytes.length; i++) this.setByte(address + i, bytes[i]);
  }

  private setByte(address: number, value: number): void {
    const offset = this.seek(address);
    if (this.recent === ZEROS)
      this.chunks.set(this.recentStart, (this.recent = new DataView(new ArrayBuffer(CHUNK_BYTES))));
    this.recent.setUint8(offset, value);
  }

  /** Makes `recent` the chunk of an address, and returns its offset there. */
  private seek(address: number): number {
    if (address < this.recentStart || address >= this.recentStart + CHUNK_BYTES) {
      this.recentStart = address - (address % CHUNK_BYTES);
      this.recent = this.chunks.get(this.recentStart) ?? ZEROS;
    }
    return address - this.recentStart;
  }
}
