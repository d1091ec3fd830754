/** Sparse memory, by virtual address. A byte that was never written is zero. */

const CHUNK_BYTES = 256;
const WORD_BYTES = 8;

export class MemoryImage {
  private readonly chunks = new Map<number, DataView>();
  private recentStart = -CHUNK_BYTES;
  private recent: DataView = new DataView(new ArrayBuffer(0));

  /** Zero-extended, from up to 8 bytes. */
  read(address: number, sizeBytes: number): bigint {
    const chunk = this.chunkAt(address);
    const offset = address - this.recentStart;
    if (offset + WORD_BYTES <= CHUNK_BYTES)
      return BigInt.asUintN(8 * sizeBytes, chunk.getBigUint64(offset, true));
    let value = 0n;
    for (let i = sizeBytes - 1; i >= 0; i--) value = (value << 8n) | BigInt(this.byte(address + i));
    return value;
  }

  write(address: number, sizeBytes: number, value: bigint): void {
    const [low, high] = [Number(BigInt.asIntN(32, value)), Number(value >> 32n)];
    for (let i = 0; i < sizeBytes; i++) this.setByte(address + i, (i < 4 ? low : high) >> (8 * (i & 3)));
  }

  set(address: number, bytes: Uint8Array): void {
    for (let i = 0; i < bytes.length; i++) this.setByte(address + i, bytes[i]);
  }

  byte(address: number): number {
    return this.chunkAt(address).getUint8(address - this.recentStart);
  }

  private setByte(address: number, value: number): void {
    this.chunkAt(address).setUint8(address - this.recentStart, value);
  }

  private chunkAt(address: number): DataView {
    if (address >= this.recentStart && address < this.recentStart + CHUNK_BYTES) return this.recent;
    const start = (this.recentStart = address - (address % CHUNK_BYTES));
    this.recent = this.chunks.get(start) ?? new DataView(new ArrayBuffer(CHUNK_BYTES));
    this.chunks.set(start, this.recent);
    return this.recent;
  }
}
