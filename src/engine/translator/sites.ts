/** The places where generated code calls on the machine, or leaves. Each knows how to put a core's counters right. */
import type { Arena } from '../../common/arena.js';
import type { Block } from '../../memory/code-cache.js';
import { Cells } from './cells.js';
import { i32, type Code } from './wasm.js';

/** The number that no site has. */
export const NO_SITE = 0;
/** A site's index in its block when the block has not been fetched yet. */
export const UNFETCHED = -1;

const CAPACITY = 1 << 18;
/** More than a region has. */
const MARGIN = 4096;

export class Sites {
  /** The block, and the index of the instruction that is next, of each site that lies within one. */
  readonly places: ({ readonly block: Block; readonly index: number } | undefined)[] = [undefined];
  private readonly pcs: Float64Array;
  /** Pairs: the ticks and the instructions that the block has charged for beyond the site. */
  private readonly prepaid: Int32Array;

  constructor(arena: Arena) {
    this.pcs = arena.allocate(Float64Array, CAPACITY);
    this.prepaid = arena.allocate(Int32Array, 2 * CAPACITY);
  }

  get nearlyFull(): boolean {
    return this.places.length > CAPACITY - MARGIN;
  }

  /** A site before whatever block starts at `pc`. */
  before(pc: number): number {
    return this.add(pc, [], undefined);
  }

  within(block: Block, index: number): number {
    return this.add(block.ops[index].pc, block.ticks.slice(index), { block, index });
  }

  clear(): void {
    this.places.length = NO_SITE + 1;
  }

  /** Code that reads a site's fields. */
  read(site: Code): { pc: Code; prepaidTicks: Code; prepaidInstructions: Code } {
    const pair = i32.mul(site, i32.const(2));
    return {
      pc: new Cells(this.pcs).at(site).get,
      prepaidTicks: new Cells(this.prepaid).at(pair).get,
      prepaidInstructions: new Cells(this.prepaid).at(pair, 1).get,
    };
  }

  private add(pc: number, prepaidTicks: readonly number[], place: Sites['places'][number]): number {
    const site = this.places.push(place) - 1;
    this.pcs[site] = pc;
    this.prepaid[2 * site] = prepaidTicks.reduce((sum, ticks) => sum + ticks, 0);
    this.prepaid[2 * site + 1] = prepaidTicks.length;
    return site;
  }
}
