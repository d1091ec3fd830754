/** Turns one replica's hot blocks into WebAssembly that all its cores run, and drops it when their code changes. */
import type { Arena } from '../common/arena.js';
import type { Block, CodeCache } from '../memory/code-cache.js';
import { ASSIST_TYPE, MAILBOX, NO_SITE, REGION_TYPE, TYPES, UNFETCHED } from './convention.js';
import type { Assist, Site, Target } from './convention.js';
import type { Workshop } from './emitter.js';
import { JUMP, JumpTable } from './jump-table.js';
import { RegionCompiler, successors } from './region.js';
import { instantiate, type WasmFunction } from './wasm-module.js';
import { brIf, callIndirect, F64, f64, I32, i32, Local, loop } from './wasm.js';

/** Translating a block costs about as much as interpreting it this often. */
export const HOT_ENTRIES = 400;
const REGION_BLOCKS = 48;
/** Past either, everything is dropped, and what is still hot is translated again. */
const MAX_REGIONS = 4096;
const MAX_SITES = 1 << 18;

const PLACEHOLDER: Site = {
  pc: 0,
  block: undefined,
  index: UNFETCHED,
  prepaidTicks: 0,
  prepaidInstructions: 0,
};

export class Translator implements Workshop {
  readonly jumps: JumpTable;
  /** Site NO_SITE is never used. */
  readonly sites: Site[] = [PLACEHOLDER];
  /** Runs a core from a jump table entry, on the counters in the mailbox. Returns the site that it left at. */
  readonly enter: WasmFunction;
  regions = 0;
  private readonly functions = new WebAssembly.Table({ element: 'anyfunc', initial: MAX_REGIONS });
  private readonly homes = new Map<Block, { region: number; index: number }>();

  constructor(
    private readonly arena: Arena,
    private readonly code: CodeCache,
    readonly target: Target,
    readonly mailbox: number,
    private readonly assist: Assist,
    private readonly hotEntries: number,
  ) {
    this.jumps = new JumpTable(arena);
    this.enter = this.dispatcher();
    code.onDrop = (blocks) => blocks.some((block) => this.homes.has(block)) && this.clear();
  }

  /** The interpreter is about to run a block. Once that has happened often enough, it becomes a way into generated code. */
  warm(block: Block): void {
    if (++block.heat < this.hotEntries || block.volatile) return;
    if (!this.homes.has(block)) this.translate(block);
    const { region, index } = this.homes.get(block) as { region: number; index: number };
    if (this.jumps.find(block.pc)) return;
    this.jumps.install(block.pc, region, index, this.target.pair?.recordFor(block.pc) ?? block.pc);
  }

  private translate(seed: Block): void {
    if (this.regions === MAX_REGIONS || this.sites.length > MAX_SITES) this.clear();
    const blocks = this.gather(seed);
    const region = this.regions++;
    const main = new RegionCompiler(this, this.jumps, region, blocks).compile();
    const imports = [{ type: ASSIST_TYPE, callee: this.assist }];
    this.functions.set(region, instantiate({ types: TYPES, memory: this.arena.memory, imports, main }));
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
    this.sites.length = NO_SITE + 1;
  }

  /** Calls one region after another, for as long as each returns a jump table entry. */
  private dispatcher(): WasmFunction {
    const [core, next, budget, count, ic] = [0, 1, 2, 3, 4].map((index) => new Local(index));
    const cell = (word: 'budget' | 'count'): number => this.mailbox + 4 * MAILBOX[word];
    const again = Symbol('again');
    const operands = [core.get, i32.load(next.get, JUMP.block), budget.get, count.get, ic.get];
    const body = [
      budget.set(i32.load(i32.const(cell('budget')))),
      count.set(i32.load(i32.const(cell('count')))),
      ic.set(f64.load(core.get, this.target.offsets.ic)),
      loop(
        again,
        callIndirect(REGION_TYPE, i32.load(next.get, JUMP.region), ...operands),
        [ic.set(), count.set(), budget.set(), next.set()],
        brIf(again, i32.gtS(next.get, i32.const(0))),
      ),
      i32.store(i32.const(cell('budget')), budget.get),
      i32.store(i32.const(cell('count')), count.get),
      f64.store(core.get, ic.get, this.target.offsets.ic),
      i32.sub(i32.const(0), next.get),
    ];
    return instantiate({
      types: [...TYPES, { parameters: [I32, I32], results: [I32] }],
      memory: this.arena.memory,
      table: this.functions,
      main: { type: TYPES.length, locals: [I32, I32, F64], body },
    });
  }
}
