/**
 * The slower mode in which the leaders' TLBs decide their accesses and fetches. A checker or fault that
 * needs it switches it in. It costs no simulated time, so until something fails the run is the same.
 */
import type { Machine } from '../../../machine/machine.js';
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { PageWalker } from './page-walker.js';
import { Shootdown } from './shootdown.js';
import { TLB_KINDS, Tlb } from './tlb.js';
import { LogicalClock, TokenStore } from './tokens.js';

export class TranslationMode {
  readonly clock = new LogicalClock();
  readonly tokensPerPte: number;
  readonly walker: PageWalker;
  /** The home of every token. */
  readonly memory: TokenStore;
  readonly tlbs: readonly Tlb[];
  readonly shootdown: Shootdown;

  /** The machine's one mode. */
  static of(machine: Machine): TranslationMode {
    return machine.service(TranslationMode, () => new TranslationMode(machine));
  }

  private constructor({ chip: { cpus, replicas }, kernel, hooks }: Machine) {
    const [{ space }] = replicas;
    this.tokensPerPte = TLB_KINDS.length * cpus.length;
    this.walker = new PageWalker(space);
    this.memory = new TokenStore(this.clock, this.tokensPerPte, this.tokensPerPte);
    const byCore = cpus.map(({ index }) =>
      TLB_KINDS.map((kind) => new Tlb(this.clock, index, kind, this.walker, this.memory)),
    );
    this.tlbs = byCore.flat();
    hooks.leaders.fetchMmus.claim(byCore.map(([instruction]) => instruction));
    for (const { index, leader } of cpus) hooks.of(leader).mmu.claim(byCore[index][1]);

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
