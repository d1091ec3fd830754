/**
 * Standard input from a pipe, a terminal or the library's caller.
 *
 * A run should not depend on how fast `cat` is. So while the producer keeps up, the machine is
 * frozen until a read can be given all it asks for, and every run sees the same reads. A producer
 * that falls behind once is treated as interactive from then on: only the reading thread waits.
 */
import type { Readable } from 'node:stream';
import type { Blocking } from '../../wait.js';
import { ByteQueue } from '../byte-queue.js';
import { O_RDONLY, POLLHUP, READABLE } from '../constants.js';
import type { Inode } from '../inode.js';
import { OpenFile, type Patience, type Sink } from '../open-file.js';

/** The most that one read returns, and the amount at which the producer is paused. */
const BUFFER_BYTES = 65_536;
/** Host time in which a producer must fill the buffer, or finish, to count as keeping up. */
const GRACE_MILLISECONDS = 250;

export interface Producer {
  readonly stream: Readable;
  /** Lets go of the host's resources. */
  close(): void;
}

export class InputStream extends OpenFile {
  private readonly queue = new ByteQueue();
  private ended = false;
  private producer: Producer | undefined;

  constructor(
    readonly inode: Inode,
    /** All the input, or how to start it. It is not started until the guest asks. */
    private readonly source: Uint8Array | (() => Producer),
    private interactive: boolean,
  ) {
    super('/dev/stdin', O_RDONLY);
    if (typeof source === 'function') return;
    this.queue.push(source);
    this.ended = true;
  }

  override get external(): boolean {
    return !this.ended;
  }

  override poll(): number {
    if (this.queue.length > 0) return READABLE;
    return this.ended ? POLLHUP : 0;
  }

  override *settle(wantedBytes = 1): Blocking<void> {
    this.start();
    if (this.interactive || this.ended || this.queue.length >= Math.min(wantedBytes, BUFFER_BYTES)) return;
    yield this.filled();
  }

  override unreadBytes(): number {
    return Math.min(this.queue.length, BUFFER_BYTES);
  }

  override *read(sink: Sink, patience?: Patience): Blocking<number> {
    if (sink.capacity === 0) return 0;
    yield* this.settle(sink.capacity);
    return yield* super.read(sink, patience);
  }

  /** Stops listening to the host. */
  disconnect(): void {
    this.producer?.stream.off('data', this.onData).off('end', this.onEnd).off('close', this.onEnd);
    this.producer?.stream.off('error', this.onEnd).pause();
    this.producer?.close();
    this.producer = undefined;
    this.ended = true;
  }

  protected override tryRead(sink: Sink): number | undefined {
    if (this.queue.length === 0) return this.ended ? 0 : undefined;
    const bytes = this.queue.peek(Math.min(sink.capacity, BUFFER_BYTES));
    sink.write(bytes);
    this.queue.drop(bytes.length);
    if (this.queue.length < BUFFER_BYTES) this.producer?.stream.resume();
    return bytes.length;
  }

  private start(): void {
    if (this.producer || this.ended || typeof this.source !== 'function') return;
    this.producer = this.source();
    const { stream } = this.producer;
    this.ended = !stream.readable;
    stream.on('data', this.onData).on('end', this.onEnd).on('close', this.onEnd).on('error', this.onEnd);
    stream.resume();
  }

  /** Settles when the buffer is full, the input has ended, or the grace period is over. */
  private filled(): Promise<void> {
    return new Promise((resolve) => {
      const ready = (): boolean => this.ended || this.queue.length >= BUFFER_BYTES;
      let lastLook: NodeJS.Immediate | undefined;
      const finish = (): void => {
        clearTimeout(timer);
        clearImmediate(lastLook);
        unsubscribe();
        resolve();
      };
      const unsubscribe = this.readers.subscribe(() => ready() && finish());
      const giveUp = (): void => {
        this.interactive = true;
        finish();
      };
      // On a busy host it may be drem that was late, so the event loop gets one more look for input.
      const timer = setTimeout(() => (lastLook = setImmediate(giveUp)), GRACE_MILLISECONDS);
    });
  }

  private readonly onData = (chunk: Uint8Array | string): void => {
    this.queue.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk);
    if (this.queue.length >= BUFFER_BYTES) this.producer?.stream.pause();
    this.readers.wakeAll();
  };

  private readonly onEnd = (): void => {
    this.ended = true;
    this.readers.wakeAll();
  };
}
