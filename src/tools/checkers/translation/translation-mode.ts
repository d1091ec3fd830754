/**
 * The slower mode in which the leaders' TLBs decide their accesses and fetches. A checker or fault that
 * needs it switches it in. It costs no simulated time, so until something fails the run is the same.
 */
import type { AccessListener } from '../../../chip/load-store-unit.js';
import type { Machine } from '../../../machine/machine.js';
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { PageWalker } from './page-walker.js';
import { Shootdown } from './shootdown.js';
import { TLB_KINDS, Tlb } from './tlb.js';
import { LogicalClock, TokenStore } from './tokens.js';

/** With a listener, no access takes the line table's shortcut past the TLB. */
const DEAF: AccessListener = { loadPerformed() {}, storeRetired() {}, storeCommitted() {} };

const modes = new WeakMap<Machine, TranslationMode>();

export class TranslationMode {
  readonly clock = new LogicalClock();
  readonly tokensPerPte: number;
  readonly walker: PageWalker;
  /** The home of every token. */
  readonly memory: TokenStore;
  readonly tlbs: readonly Tlb[];
  readonly shootdown: Shootdown;

  /** The machine's one mode. The tool that asks for it must need the interpreter. */
  static of(machine: Machine): TranslationMode {
    const mode = modes.get(machine) ?? new TranslationMode(machine);
    modes.set(machine, mode);
    return mode;
  }

  private constructor({ chip: { cpus, replicas }, kernel }: Machine) {
    const [{ space, code }] = replicas;
    this.tokensPerPte = TLB_KINDS.length * cpus.length;
    this.walker = new PageWalker(space);
    this.memory = new TokenStore(this.clock, this.tokensPerPte, this.tokensPerPte);
    const byCore = cpus.map(({ index }) =>
      TLB_KINDS.map((kind) => new Tlb(this.clock, index, kind, this.walker, this.memory)),
    );
    this.tlbs = byCore.flat();
    code.mmus = byCore.map(([instruction]) => instruction);
    for (const { index, leader } of cpus) {
      leader.memory.mmu = byCore[index][1];
      leader.memory.listener ??= DEAF;
    }

    this.shootdown = new Shootdown(this.clock, byCore, this.memory, this.tokensPerPte, (cycles) => {
      for (const pair of cpus.filter(({ state }) => state !== 'idle')) {
        pair.spend(cycles);
        for (const core of pair.cores) core.enqueue();
      }
    });
    // Every store buffer has been drained by now, as for any change to the mappings.
    space.watch((start, end) => {
      const pages = this.walker.edited(start / PAGE_BYTES, end / PAGE_BYTES);
      this.shootdown.run(kernel.process.replicas.pair, start / PAGE_BYTES, pages);
    });
  }
}
