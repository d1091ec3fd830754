/**
 * The fast engine. It runs a core in generated code wherever there is some, and in the interpreter
 * for cold code, for instructions that generated code hands back, and for the part of a block at
 * which a turn ends. Whenever the machine looks at a core, its counters are exactly the interpreter's.
 */
import type { OffsetRegisters } from '../follower/offset-registers.js';
import { MAILBOX, NO_SITE, STOPPED, UNFETCHED, type Site, type Target } from '../translator/convention.js';
import { NO_JUMP } from '../translator/jump-table.js';
import { HOT_ENTRIES, Translator } from '../translator/translator.js';
import type { Chip } from './chip.js';
import type { Core } from './core.js';
import { fetchBlock, interpret, type Engine } from './interpreter.js';
import { maxBlockInstructions } from './replica.js';

/** Budgets are cut to this, so that they stay small integers. A turn is far shorter. */
const MAX_BUDGET = 2 ** 29;

/** Describes a replica's cores to the translator, taking the first as the model for all. */
function targetFor(chip: Chip, rank: number, offsets: OffsetRegisters): Target {
  const [{ leader, cores }] = chip.cpus;
  const core = cores[rank];
  const { ic, attention, l1d, l1i, replayer, replica } = core;
  const offset = (view: ArrayBufferView): number => view.byteOffset - core.offset;
  const { iFifo, flight } = leader;
  const toLeader = offsets.reversed();
  return {
    lineBytes: chip.config.lineBytes,
    offsets: { ic: offset(ic.cell), attention: offset(attention), lineTable: offset(l1d.table.words) },
    frontTagOffset: (line) => offset(l1i.tags) + 4 * l1i.front(line),
    replays: replayer !== undefined,
    pair: iFifo &&
      flight && {
        role: replica.role,
        records: iFifo.slots,
        results: flight.slots,
        resultsOffset: flight.offset - iFifo.offset,
        recordFor: (pc) => (replica.role === 'leader' ? pc : toLeader.toFollower(pc)),
      },
  };
}

export class TranslatingEngine implements Engine {
  /** The leaders', then the followers'. */
  readonly translators: readonly Translator[];
  private readonly mailbox: Int32Array;
  private readonly blockInstructions: number;
  /** The core that is in generated code, and the sites of that code. */
  private core: Core;
  private sites: readonly Site[];
  /** The budget and the count that the core's own counters were last brought up to. */
  private budget = 0;
  private count = 0;

  /** `hotEntries` is how often a block is interpreted before it is translated. */
  constructor(chip: Chip, offsets: OffsetRegisters, hotEntries = HOT_ENTRIES) {
    this.mailbox = chip.arena.allocate(Int32Array, MAILBOX.words);
    this.blockInstructions = maxBlockInstructions(chip.config);
    const assist = (site: number, budget: number, count: number): number => this.assist(site, budget, count);
    this.translators = chip.replicas.map(({ code }, rank) => {
      return new Translator(
        chip.arena,
        code,
        targetFor(chip, rank, offsets),
        this.mailbox.byteOffset,
        assist,
        hotEntries,
      );
    });
    this.core = chip.cores[0];
    this.sites = this.translators[0].sites;
  }

  run(core: Core): void {
    const translator = this.translators[core.isLeader ? 0 : 1];
    while (core.mayFetch) {
      const entry = translator.jumps.find(core.hart.pc);
      if (entry !== NO_JUMP) {
        const site = this.enter(core, translator, entry);
        if (site === undefined) return;
        if (site.block !== undefined && site.index !== UNFETCHED) {
          interpret(core, site.block, site.index);
          continue;
        }
        if (!core.mayFetch) return;
      }
      const block = fetchBlock(core);
      if (block === undefined) return;
      translator.warm(block);
      interpret(core, block, 0);
    }
  }

  /** Returns where generated code left, or undefined if the core was stopped inside it. */
  private enter(core: Core, translator: Translator, entry: number): Site | undefined {
    const { mailbox } = this;
    const retired = core.retired[0];
    // Generated code runs whole blocks, so the interpreter gets whatever is near a limit that is exact.
    const limit = core.isLeader
      ? Math.min(core.fetchLimit, core.retireLimit - this.blockInstructions + 1)
      : retired + (core.iFifo?.size ?? 0);
    this.core = core;
    this.sites = translator.sites;
    mailbox[MAILBOX.budget] = this.renewBudget();
    mailbox[MAILBOX.count] = this.count = retired | 0;
    mailbox[MAILBOX.limit] = this.count + Math.min(limit - retired, MAX_BUDGET);
    mailbox[MAILBOX.iFifo] = core.iFifo?.offset ?? 0;

    const exit = translator.enter(core.offset, entry);
    if (exit === NO_SITE) return undefined;
    const site = this.sites[exit];
    this.arriveAt(site, mailbox[MAILBOX.budget], mailbox[MAILBOX.count]);
    return site;
  }

  private assist(siteNumber: number, budget: number, count: number): number {
    const { core } = this;
    const site = this.sites[siteNumber];
    this.arriveAt(site, budget, count);
    if (site.index === UNFETCHED) {
      core.fetchLine(site.block?.line ?? 0);
    } else {
      const op = site.block?.ops[site.index];
      op?.execute(core.hart, op);
      if (core.stopped) return STOPPED;
    }
    return this.renewBudget() - site.prepaidTicks;
  }

  /** Brings the core's clock, count and program counter up to a site. */
  private arriveAt(site: Site, budget: number, count: number): void {
    const { core } = this;
    const reached = (count - site.prepaidInstructions) | 0;
    core.clock.execute(this.budget - budget - site.prepaidTicks);
    core.retired[0] += (reached - this.count) | 0;
    core.hart.pc = site.pc;
    this.count = reached;
  }

  private renewBudget(): number {
    const { deadline, clock } = this.core;
    return (this.budget = Math.max(-MAX_BUDGET, Math.min(deadline - clock.now, MAX_BUDGET)) | 0);
  }
}
