/** Bytes on their way through a pipe, a socket or a stream, oldest first. Its owner bounds it. */
export class ByteQueue {
  private storage = new Uint8Array(0);
  private start = 0;
  private end = 0;

  get length(): number {
    return this.end - this.start;
  }

  push(bytes: Uint8Array): void {
    if (this.end + bytes.length > this.storage.length) {
      // Twice the need, so that each byte is moved a constant number of times on average.
      const waiting = this.peek(this.length);
      const needed = 2 * waiting.length + bytes.length;
      if (needed > this.storage.length) this.storage = new Uint8Array(needed);
      this.storage.set(waiting);
      [this.start, this.end] = [0, waiting.length];
    }
    this.storage.set(bytes, this.end);
    this.end += bytes.length;
  }

  /** Up to `count` of the oldest bytes, valid until the next `push`. */
  peek(count: number): Uint8Array {
    return this.storage.subarray(this.start, Math.min(this.end, this.start + count));
  }

  drop(count: number): void {
    this.start = Math.min(this.end, this.start + count);
  }
}
