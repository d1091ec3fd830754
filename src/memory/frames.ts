/** A replica's physical memory. A frame is named by its offset in the arena, its physical address. */
import type { Arena } from '../common/arena.js';

export const PAGE_BYTES = 4096;

/** The guest touched more memory than it is allowed. */
export class OutOfMemory extends Error {
  override readonly name = 'OutOfMemory';
}

export class Frames {
  readonly start: number;
  /** Each hears of a frame that is handed out again, before it has its new contents. */
  readonly onReuse: ((frame: number) => void)[] = [];
  private readonly released: number[] = [];
  /** Frames beyond these have never been used, so the host has not committed them. */
  private used = 0;

  constructor(
    private readonly arena: Arena,
    readonly sizeBytes: number,
  ) {
    this.start = arena.reserve(sizeBytes, PAGE_BYTES);
  }

  get freeBytes(): number {
    return this.sizeBytes - (this.used - this.released.length) * PAGE_BYTES;
  }

  get peakBytes(): number {
    return this.used * PAGE_BYTES;
  }

  /** A frame of zeros. */
  allocate(): number {
    if (this.freeBytes < PAGE_BYTES) throw new OutOfMemory();
    const frame = this.released.pop();
    if (frame === undefined) return this.start + PAGE_BYTES * this.used++;
    for (const listener of this.onReuse) listener(frame);
    this.arena.bytes.fill(0, frame, frame + PAGE_BYTES);
    return frame;
  }

  release(frame: number): void {
    this.released.push(frame);
  }
}
