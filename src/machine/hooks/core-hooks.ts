/** The seams of one core, its caches and its store buffer. Those made with `interpreted` need the interpreter. */
import type { BufferingUnit } from '../../chip/buffering-unit.js';
import type { CacheController } from '../../chip/cache-controller.js';
import type { Core } from '../../chip/core.js';
import type { Datapath } from '../../chip/datapath.js';
import type { AccessListener } from '../../chip/load-store-unit.js';
import type { Environment } from '../../isa/hart.js';
import type { Mmu } from '../../memory/address-space.js';
import { Claim, Hook, inTurn, together, unanimous, type HookFor } from './hook.js';

export class CoreHooks {
  /** An instruction has retired. */
  readonly retired: HookFor<Core['onRetire']>;
  /** A jump or a branch is about to retire, and has passed the divergence check. */
  readonly transferred: HookFor<Core['afterTransfer']>;
  /** The core has stopped for the kernel. */
  readonly trapped: HookFor<Core['onTrap']>;
  /** A counter was read, or an `sc` failed: what no replay can compute again. The instruction has yet to retire. */
  readonly outcome: HookFor<Core['memory']['onOutcome']>;
  /** Every load and store, with its value. */
  readonly accesses: Hook<AccessListener>;

  /** An address has been translated, for an access that missed the line table. `physical` is 0 at a fault. */
  readonly addressTranslated: Hook<(address: number, physical: number) => void>;
  /** Such an access is about to try the cache, which may make it wait. */
  readonly beforeAccess: HookFor<CacheController['beforeAccess']>;
  /** The cache has granted it, and its bytes have yet to move. */
  readonly accessed: HookFor<CacheController['afterAccess']>;
  /** Whether later reads, or writes, of a cache slot may go through the line table, unseen by those three. */
  readonly mayShortcut: HookFor<Core['l1d']['mayShortcut']>;

  // Translated code runs only while the store buffer is empty, so it misses none of the next three.
  /** A load has gone past a buffered store. */
  readonly overtook: HookFor<BufferingUnit['onOvertake']>;
  /** Whether the oldest buffered store may commit. A handler that refuses must stop the core. */
  readonly mayCommit: HookFor<BufferingUnit['mayCommit']>;
  readonly committed: HookFor<BufferingUnit['onCommit']>;

  /** What decides every load and store, in place of the page table. */
  readonly mmu: Claim<Mmu>;
  /** What performs them, in place of the frames. */
  readonly datapath: Claim<Datapath>;
  /** What instructions see as memory. */
  readonly environment: Claim<Environment>;

  constructor(core: Core, interpreted: () => void) {
    const { memory, cache, l1d, buffering, hart } = core;
    this.retired = new Hook((all) => (core.onRetire = inTurn(all)), interpreted);
    this.transferred = new Hook((all) => (core.afterTransfer = inTurn(all)), interpreted);
    this.trapped = new Hook((all) => (core.onTrap = inTurn(all)));
    this.outcome = new Hook((all) => (memory.onOutcome = inTurn(all)));
    this.accesses = new Hook(
      (all) => (memory.listener = together(all, 'loadPerformed', 'storeRetired', 'storeCommitted')),
      interpreted,
    );

    let decider = memory.mmu;
    this.addressTranslated = new Hook((all) => {
      const tell = inTurn(all);
      memory.mmu = {
        translate(address, permission) {
          const physical = decider.translate(address, permission);
          tell(address, physical);
          return physical;
        },
      };
    }, interpreted);
    this.beforeAccess = new Hook((all) => (cache.beforeAccess = inTurn(all)), interpreted);
    this.accessed = new Hook((all) => (cache.afterAccess = inTurn(all)), interpreted);
    this.mayShortcut = new Hook((all) => (l1d.mayShortcut = unanimous(all)), interpreted);

    this.overtook = new Hook((all) => buffering && (buffering.onOvertake = inTurn(all)));
    this.mayCommit = new Hook((all) => buffering && (buffering.mayCommit = unanimous(all)));
    this.committed = new Hook((all) => buffering && (buffering.onCommit = inTurn(all)));

    const installMmu = (mmu: Mmu): void => {
      if (memory.mmu === decider) memory.mmu = mmu;
      decider = mmu;
      this.mayShortcut.add(() => false);
    };
    this.mmu = new Claim("a core's MMU", installMmu, interpreted);
    this.datapath = new Claim("a core's datapath", (part) => (memory.datapath = part), interpreted);
    this.environment = new Claim("a core's view of memory", (part) => (hart.environment = part), interpreted);
  }
}
