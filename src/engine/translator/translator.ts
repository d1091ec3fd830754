/** Turns one replica's hot blocks into WebAssembly that all its cores run, and drops it when their code changes. */
import type { Arena } from '../../common/arena.js';
import type { Block, CodeCache } from '../../memory/code-cache.js';
import type { Runtime, Target } from './convention.js';
import type { Workshop } from './emitter.js';
import { JumpTable } from './jump-table.js';
import { RegionCompiler, successors } from './region.js';
import { Sites } from './sites.js';

const REGION_BLOCKS = 48;
/** Past this, everything is dropped, and what is still hot is translated again. */
const MAX_REGIONS = 4096;

export class Translator {
  readonly jumps: JumpTable;
  readonly sites: Sites;
  /** Each region's function, by the number that jump table entries give it. */
  readonly functions = new WebAssembly.Table({ element: 'anyfunc', initial: MAX_REGIONS });
  regions = 0;
  private readonly homes = new Map<Block, { region: number; index: number }>();

  constructor(
    private readonly arena: Arena,
    private readonly code: CodeCache,
    private readonly target: Target,
    /** Is not asked for until there is something to translate. */
    private readonly runtime: () => Runtime,
    private readonly hotEntries: number,
  ) {
    this.jumps = new JumpTable(arena);
    this.sites = new Sites(arena);
    code.onDrop = (blocks) => blocks.some((block) => this.homes.has(block)) && this.clear();
  }

  /** The interpreter is about to run a block. Once that has happened often enough, it becomes a way into generated code. */
  warm(block: Block): void {
    if (++block.heat < this.hotEntries || block.volatile) return;
    if (!this.homes.has(block)) this.translate(block);
    const { region, index } = this.homes.get(block) as { region: number; index: number };
    if (this.jumps.has(block.pc)) return;
    this.jumps.install(block.pc, region, index, this.target.pair?.recordFor(block.pc) ?? block.pc);
  }

  private translate(seed: Block): void {
    if (this.regions === MAX_REGIONS || this.sites.nearlyFull) this.clear();
    const blocks = this.gather(seed);
    const region = this.regions++;
    const workshop: Workshop = { target: this.target, runtime: this.runtime(), sites: this.sites };
    this.functions.set(
      region,
      new RegionCompiler(workshop, this.jumps, region, blocks).compile(this.arena.memory),
    );
    blocks.forEach((block, index) => {
      block.heat = this.hotEntries;
      this.homes.set(block, { region, index });
    });
  }

  /** The nearest blocks that have been run and not yet translated. Nothing is decoded ahead of the guest. */
  private gather(seed: Block): Block[] {
    const gathered = new Set([seed]);
    for (const block of gathered) {
      for (const pc of successors(block)) {
        const next = this.code.known(pc);
        if (next && !next.volatile && !this.homes.has(next) && gathered.size < REGION_BLOCKS)
          gathered.add(next);
      }
    }
    return [...gathered].sort((a, b) => a.pc - b.pc);
  }

  private clear(): void {
    for (const block of this.homes.keys()) block.heat = 0;
    while (this.regions > 0) this.functions.set(--this.regions, null);
    this.homes.clear();
    this.jumps.clear();
    this.sites.clear();
  }
}
