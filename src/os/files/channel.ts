/** One direction of a pipe or a connection: a bounded buffer whose two ends close separately. */
import { WaitQueue } from '../wait.js';
import { ByteQueue } from './byte-queue.js';
import type { Sink } from './open-file.js';

/** Writes up to this size are never split. */
const PIPE_BUF = 4096;

export class Channel {
  /** Woken by news for the reading end, and for the writing end. */
  readonly readable = new WaitQueue();
  readonly writable = new WaitQueue();
  readerOpen = true;
  writerOpen = true;
  /** The connection was aborted, and the reader has yet to be told. */
  reset = false;
  /** The connection was aborted, whether or not the reader has been told. */
  aborted = false;
  private queue = new ByteQueue();
  /** The follower's version, from the first byte that differs until the channel is empty again. */
  private twin: ByteQueue | undefined = undefined;

  constructor(public capacityBytes: number) {}

  get length(): number {
    return this.queue.length;
  }

  /** Whether any small write would fit. */
  get hasRoom(): boolean {
    return this.capacityBytes - this.length >= PIPE_BUF;
  }

  /** The most that the next read could return. */
  get nextBytes(): number {
    return this.length;
  }

  /** Returns 0 at the end of the stream, and undefined if more may come. */
  read(sink: Sink, consume = true): number | undefined {
    if (this.length === 0) return this.writerOpen && this.readerOpen && sink.capacity > 0 ? undefined : 0;
    const bytes = this.queue.peek(sink.capacity);
    sink.write(bytes, this.twin?.peek(sink.capacity));
    if (consume) {
      this.queue.drop(bytes.length);
      this.twin?.drop(bytes.length);
      if (this.length === 0) this.twin = undefined;
      if (this.hasRoom) this.writable.wakeAll();
    }
    return bytes.length;
  }

  /** Takes what fits. Returns undefined if that is nothing. */
  write(bytes: Uint8Array, forFollower?: Uint8Array): number | undefined {
    if (bytes.length === 0) return 0;
    const room = this.capacityBytes - this.length;
    if (room < Math.min(bytes.length, PIPE_BUF)) return undefined;
    this.push(bytes.subarray(0, room), forFollower?.subarray(0, room));
    return Math.min(room, bytes.length);
  }

  /** Takes everything, from a writer that stops by itself once there is no room. */
  push(bytes: Uint8Array, forFollower?: Uint8Array): void {
    if (forFollower && !this.twin) (this.twin = new ByteQueue()).push(this.queue.peek(this.length));
    this.twin?.push(forFollower ?? bytes);
    this.queue.push(bytes);
    this.readable.wakeAll();
  }

  resize(capacityBytes: number): void {
    this.capacityBytes = capacityBytes;
    if (this.hasRoom) this.writable.wakeAll();
  }

  closeWriter(): void {
    this.writerOpen = false;
    this.readable.wakeAll();
  }

  closeReader(): void {
    this.readerOpen = false;
    this.queue = new ByteQueue();
    this.twin = undefined;
    this.writable.wakeAll();
  }
}
