/**
 * Where the modelled hardware keeps shadow values (section 2.1 of the paper), which decides the lines that an
 * access needs. Every line of one block must fit in the L1 at once, and a cache where they cannot is refused.
 */
import { log2 } from '../../../common/bits.js';
import { DremError } from '../../../common/errors.js';
import type { Config } from '../../../chip/config.js';
import { PAGE_BYTES } from '../../../memory/frames.js';

/** One shadow value for each location. */
export interface Plane {
  /** It has one byte for each 4-byte word. Otherwise it is as large as the data. */
  readonly compact: boolean;
  readonly onLoad: PlaneUse;
  readonly onStore: PlaneUse;
}

export type PlaneUse = 'none' | 'read' | 'write';

export interface Need {
  readonly plane: number;
  readonly isWrite: boolean;
}

const WORD_BYTES = 4;
const PAGE_SHIFT = log2(PAGE_BYTES);
const IN_PAGE = PAGE_BYTES - 1;
/** No frame has a line number this high, so shadow lines are never taken for data. */
export const FIRST_SHADOW_LINE = 1 << 27;
/** An access may straddle two lines, so planes that are staggered stay that far apart. */
const STAGGER_LINES = 2;

/** Shadow `plane`, from 1, of a data frame is that many frames behind it. */
export const shadowFrame = (dataFrame: number, plane: number): number => dataFrame + plane;

/** In the compact form four data pages share a shadow page, and their words are interleaved in it. */
export function compactOffset(page: number, offset: number): number {
  return (offset & -WORD_BYTES) + (page & (WORD_BYTES - 1));
}

export class ShadowLayout {
  /** How many lines further round its page each plane starts than the one before. The paper has 0. */
  readonly staggerLines: number;
  private readonly lineShift: number;
  /** For a load, a store, and an access that is both. */
  private readonly needs: readonly (readonly Need[])[];

  constructor(
    readonly planes: readonly Plane[],
    { l1d, lineBytes }: Pick<Config, 'l1d' | 'lineBytes'>,
    /** The physical address of the first data frame. */
    private readonly origin: number,
  ) {
    this.lineShift = log2(lineBytes);
    this.needs = ([['onLoad'], ['onStore'], ['onLoad', 'onStore']] as const).map((kinds) =>
      planes.flatMap((each, plane) => {
        const uses = kinds.map((kind) => each[kind]).filter((use) => use !== 'none');
        return uses.length === 0 ? [] : { plane, isWrite: uses.includes('write') };
      }),
    );
    const sets = Math.min(l1d.sizeBytes / l1d.ways, PAGE_BYTES) / lineBytes;
    // With one set, both lines of a straddling access fall in it.
    const waysFor = (spread: number): number =>
      Math.ceil((planes.length + 1) / spread) * (sets === 1 ? 2 : 1);
    const staggeredWays = waysFor(Math.max(sets / STAGGER_LINES, 1));
    this.staggerLines = waysFor(1) <= l1d.ways ? 0 : STAGGER_LINES;
    if (staggeredWays <= l1d.ways) return;
    throw new DremError(
      `An access and its shadow values need ${staggeredWays} ways of this L1 data cache, which has ${l1d.ways}.`,
      'Raise l1d.sizeBytes or l1d.ways, or use fewer monitors.',
    );
  }

  /** The planes that a block uses, in order, and which of them it writes: the paper's mask. */
  planesFor(loads: boolean, stores: boolean): readonly Need[] {
    return this.needs[stores ? (loads ? 2 : 1) : 0];
  }

  /** The line that holds a plane's value for a physical address. Planes count from 0 here. */
  lineOf(physical: number, plane: number): number {
    const page = (physical - this.origin) >> PAGE_SHIFT;
    const { compact } = this.planes[plane];
    const dataFrame = (compact ? page & -WORD_BYTES : page) * (this.planes.length + 1);
    const offset = compact ? compactOffset(page, physical & IN_PAGE) : physical & IN_PAGE;
    const staggered = (offset + (((plane + 1) * this.staggerLines) << this.lineShift)) & IN_PAGE;
    const frameLine = shadowFrame(dataFrame, plane + 1) << (PAGE_SHIFT - this.lineShift);
    return FIRST_SHADOW_LINE + frameLine + (staggered >> this.lineShift);
  }
}
