/**
 * Backtraces as small numbers, so that metadata can name the instruction that made it. Equal chains of
 * calls get equal numbers, and asking again for a recent one allocates nothing.
 */
import type { CallStack, Trace } from './call-stack.js';

export const NO_SITE = 0;
/** Numbers stay below 2 to this power. */
export const SITE_BITS = 22;
/** Recursion can make chains without end. Past this many, new ones keep only their innermost place. */
const MAX_CHAINS = 1 << 19;
const RECENT_SITES = 1 << 12;
const FRAMES_SEARCHED = 8;

interface Site extends Trace {
  readonly id: number;
  callees: Map<number, Site> | undefined;
}

/** The frames that a thread had when it was last asked about, outermost first, and their sites. */
interface Path {
  readonly frames: Trace[];
  readonly sites: Site[];
  depth: number;
}

export class Sites {
  private readonly root: Site = { id: NO_SITE, pc: 0, caller: undefined, callees: undefined };
  private readonly all: Site[] = [this.root];
  private readonly recent = new Array<Site>(RECENT_SITES).fill(this.root);
  private readonly paths: Path[] = [];

  /** The site of an instruction that is no jump. */
  at({ thread, top }: CallStack, pc: number): number {
    return this.below(this.ofFrame(thread, top), pc).id;
  }

  of(thread: number, { caller, pc }: Trace): number {
    return this.below(this.ofFrame(thread, caller), pc).id;
  }

  trace(site: number): Trace | undefined {
    return site === NO_SITE ? undefined : this.all[site];
  }

  private ofFrame(thread: number, top: Trace | undefined): Site {
    const path = (this.paths[thread] ??= { frames: [], sites: [], depth: 0 });
    const { frames, sites } = path;
    if (path.depth > 0 && frames[path.depth - 1] === top) return sites[path.depth - 1];

    let [added, kept] = [0, 0];
    for (let frame = top; frame !== undefined && (kept = depthOf(frame, path)) === 0; frame = frame.caller)
      added++;
    path.depth = kept + added;
    while (frames.length < path.depth) frames.push(this.root);
    for (let frame = top, at = path.depth - 1; frame !== undefined && at >= kept; frame = frame.caller)
      frames[at--] = frame;
    for (let at = kept; at < path.depth; at++)
      sites[at] = this.below(at === 0 ? this.root : sites[at - 1], frames[at].pc);
    return path.depth === 0 ? this.root : sites[path.depth - 1];
  }

  private below(parent: Site, pc: number): Site {
    const caller = parent === this.root ? undefined : parent;
    const slot = ((pc >> 1) ^ (parent.id * 0x9d)) & (RECENT_SITES - 1);
    const recent = this.recent[slot];
    if (recent.pc === pc && recent.caller === caller) return recent;

    let site = parent.callees?.get(pc);
    if (site === undefined) {
      if (caller !== undefined && this.all.length >= MAX_CHAINS) return this.below(this.root, pc);
      if (this.all.length === 1 << SITE_BITS) return this.root;
      site = { id: this.all.length, pc, caller, callees: undefined };
      this.all.push(site);
      (parent.callees ??= new Map()).set(pc, site);
    }
    return (this.recent[slot] = site);
  }
}

/** From 1, or 0 if it is not among the innermost few. */
function depthOf(frame: Trace, { frames, depth }: Path): number {
  for (let at = depth; at > 0 && at > depth - FRAMES_SEARCHED; at--) if (frames[at - 1] === frame) return at;
  return 0;
}
