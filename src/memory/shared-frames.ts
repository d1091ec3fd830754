/** The frames of objects that several mappings share. Each lasts as long as some page is mapped to it. */
import { PAGE_BYTES } from './frames.js';

interface SharedFrame {
  readonly frame: number;
  readonly object: object;
  readonly offset: number;
  pages: number;
}

export class SharedFrames {
  private readonly byFrame = new Map<number, SharedFrame>();
  private readonly byPlace = new WeakMap<object, Map<number, SharedFrame>>();

  has(frame: number): boolean {
    return this.byFrame.has(frame);
  }

  /** The frame that holds an object's page, or 0. */
  find(object: object, offset: number): number {
    return this.byPlace.get(object)?.get(offset)?.frame ?? 0;
  }

  /** The offsets of an object's pages in a range that have a frame. `from` is that of a page. */
  offsets(object: object, from: number, to: number): number[] {
    const frames = this.byPlace.get(object) ?? new Map<number, SharedFrame>();
    const first = Math.max(from, 0);
    const length = Math.ceil((to - first) / PAGE_BYTES);
    if (length > frames.size) return [...frames.keys()].filter((offset) => offset >= first && offset < to);
    return Array.from({ length }, (_, page) => first + page * PAGE_BYTES).filter((offset) =>
      frames.has(offset),
    );
  }

  /** One more page is mapped to a frame. */
  retain(frame: number, object: object, offset: number): void {
    const shared = this.byFrame.get(frame) ?? { frame, object, offset, pages: 0 };
    shared.pages++;
    this.byFrame.set(frame, shared);
    this.byPlace.set(
      object,
      (this.byPlace.get(object) ?? new Map<number, SharedFrame>()).set(offset, shared),
    );
  }

  /** One page fewer is mapped to a frame, shared or not. Returns whether that was the last. */
  release(frame: number): boolean {
    const shared = this.byFrame.get(frame);
    if (!shared) return true;
    if (--shared.pages > 0) return false;
    this.byFrame.delete(frame);
    this.byPlace.get(shared.object)?.delete(shared.offset);
    return true;
  }
}
