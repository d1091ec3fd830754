/** The geometry of the timeline: where cycles and cores fall, and what there is room to draw. */
import { ticks } from 'd3-array';
import type { Role } from '../../../src/chip/replica.js';

// In pixels.
export const GUTTER = 76;
const RIGHT_MARGIN = 14;
const AXIS_HEIGHT = 22;
const GROUP_GAP = 14;
const TICK_SPACING = 140;

export class Scale {
  readonly laneHeight: number;
  readonly right: number;
  /** Where the lanes end and the axis begins. */
  readonly bottom: number;
  readonly height: number;

  /** It spans the cycles `from` to `to`. */
  constructor(
    width: number,
    readonly from: number,
    readonly to: number,
    private readonly pairs: number,
    readonly roles: readonly Role[],
  ) {
    this.laneHeight = pairs > 8 ? 15 : 22;
    this.right = Math.max(width - RIGHT_MARGIN, GUTTER + 1);
    this.bottom = roles.length * (pairs * this.laneHeight + GROUP_GAP) - GROUP_GAP / 2;
    this.height = this.bottom + AXIS_HEIGHT;
  }

  /** Cycles outside the span fall on its edge. */
  x(cycle: number): number {
    const fraction = (cycle - this.from) / (this.to - this.from);
    return GUTTER + Math.min(Math.max(fraction, 0), 1) * (this.right - GUTTER);
  }

  /** The middle of a core's lane. */
  y(role: Role, pair: number): number {
    const above = role === 'leader' ? 0 : this.pairs * this.laneHeight + GROUP_GAP;
    return above + (pair + 0.5) * this.laneHeight;
  }

  /** Round numbers of cycles to label. */
  get ticks(): number[] {
    return ticks(this.from, this.to, Math.max((this.right - GUTTER) / TICK_SPACING, 2));
  }

  visible<Item extends { cycle: number; cycles?: number }>(items: readonly Item[]): Item[] {
    return items.filter(({ cycle, cycles = 0 }) => cycle <= this.to && cycle + cycles >= this.from);
  }

  /** The visible items, less any that would be drawn within `pixels` of the one before. */
  spaced<Item extends { cycle: number }>(items: readonly Item[], pixels: number): Item[] {
    let last = -Infinity;
    return this.visible(items)
      .sort((a, b) => a.cycle - b.cycle)
      .filter(({ cycle }) => {
        const fits = this.x(cycle) - last >= pixels;
        if (fits) last = this.x(cycle);
        return fits;
      });
  }
}
