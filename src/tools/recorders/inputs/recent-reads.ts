/** The leader's bytes that the kernel read last in one visit. Output is usually these, and replay then takes it from its own memory. */
import { MAX_COPY_BYTES } from '../../../os/user-memory.js';

export class RecentReads {
  private readonly parts: Uint8Array[] = [];
  private sizeBytes = 0;

  add(bytes: Uint8Array): void {
    this.parts.push(bytes);
    this.sizeBytes += bytes.length;
    while (this.sizeBytes - this.parts[0].length >= MAX_COPY_BYTES)
      this.sizeBytes -= this.parts.shift()?.length ?? 0;
  }

  last(sizeBytes: number): Uint8Array | undefined {
    return sizeBytes <= this.sizeBytes ? Buffer.concat(this.parts).subarray(-sizeBytes) : undefined;
  }
}
