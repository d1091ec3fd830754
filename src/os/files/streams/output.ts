/**
 * Standard output and error. A slow consumer freezes the whole machine, which takes no simulated
 * time: nothing piles up in memory, and the run is the same however its output is read.
 */
import { writeSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { errno, isErrnoName } from '../../errno.js';
import type { Blocking } from '../../wait.js';
import { O_WRONLY, WRITABLE } from '../constants.js';
import { codeOf } from '../host/errors.js';
import type { Inode } from '../inode.js';
import { OpenFile } from '../open-file.js';
import type { Output } from '../services.js';

const RETRY_MILLISECONDS = 2;

interface Consumer {
  write(bytes: Uint8Array): Blocking<void> | undefined;
  close?(): Promise<void>;
}

function failure(error: unknown): Error {
  const code = codeOf(error);
  return errno(isErrnoName(code) && code !== 'ECONNRESET' ? code : 'EPIPE');
}

function descriptorConsumer(fd: number): Consumer {
  return {
    *write(bytes) {
      for (let written = 0; written < bytes.length;) {
        try {
          written += writeSync(fd, bytes, written);
        } catch (error) {
          // Node offers no way to wait until a descriptor has room.
          if (codeOf(error) === 'EAGAIN') yield sleep(RETRY_MILLISECONDS);
          else throw failure(error);
        }
      }
    },
  };
}

function streamConsumer(stream: Writable): Consumer {
  let error: unknown;
  let flushed = Promise.resolve();
  let stopWaiting = (): void => {};
  const onEnd = (cause: unknown): void => {
    error ??= cause || errno('EPIPE');
    stopWaiting();
  };
  let listening = false;
  return {
    *write(bytes) {
      if (!listening) stream.on('error', onEnd).on('close', onEnd);
      listening = true;
      if (error || !stream.writable) throw failure(error ?? {});
      let done = (): void => {};
      flushed = new Promise((resolve) => (stopWaiting = done = resolve));
      if (!stream.write(bytes, () => done())) yield flushed;
    },
    async close() {
      if (!listening) return;
      await flushed;
      // A stream emits a write's error after calling that write back.
      await new Promise(setImmediate);
      stream.off('error', onEnd).off('close', onEnd);
    },
  };
}

export class OutputStream extends OpenFile {
  onWrite: ((bytes: Uint8Array) => void) | undefined = undefined;
  private readonly consumer: Consumer;

  constructor(
    name: string,
    readonly inode: Inode,
    output: Output,
  ) {
    super(name, O_WRONLY);
    if (typeof output === 'function') this.consumer = { write: (bytes) => void output(bytes) };
    else this.consumer = typeof output === 'number' ? descriptorConsumer(output) : streamConsumer(output);
  }

  override poll(): number {
    return WRITABLE;
  }

  override *write(bytes: Uint8Array): Blocking<number> {
    if (bytes.length === 0) return 0;
    this.onWrite?.(bytes);
    yield* this.consumer.write(bytes) ?? [];
    return bytes.length;
  }

  /** Waits until the consumer has everything. The stream is the caller's, and stays open. */
  async flush(): Promise<void> {
    await this.consumer.close?.();
  }
}
