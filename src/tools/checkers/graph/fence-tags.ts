/** A core's sequence register, which fences advance in program order and from which each access takes its tag. */
import { FULL_FENCE, STORE_LOAD } from '../common/ordering.js';

export interface FenceTag {
  /** Fences with no access between them count as one, whose mask is the union of theirs. */
  readonly count: number;
  readonly mask: number;
  readonly storeLoadFences: number;
  readonly fullFences: number;
}

export class FenceTags {
  private followsFence = false;

  constructor(private tag: FenceTag = { count: 0, mask: 0, storeLoadFences: 0, fullFences: 0 }) {}

  fence(mask: number): void {
    if (mask === 0) return;
    const { tag, followsFence } = this;
    this.tag = {
      count: tag.count + (followsFence ? 0 : 1),
      mask: mask | (followsFence ? tag.mask : 0),
      storeLoadFences: tag.storeLoadFences + (mask & STORE_LOAD ? 1 : 0),
      fullFences: tag.fullFences + (mask === FULL_FENCE ? 1 : 0),
    };
    this.followsFence = true;
  }

  /** The tag of the next access. */
  take(): FenceTag {
    this.followsFence = false;
    return this.tag;
  }

  /** The tag that the access after the next will have, given the masks of the instructions between the two. */
  ahead(masks: readonly number[]): FenceTag {
    const later = new FenceTags(this.tag);
    for (const mask of masks) later.fence(mask);
    return later.tag;
  }
}
