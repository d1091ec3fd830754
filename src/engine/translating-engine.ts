/**
 * The fast engine. It runs a core in generated code wherever there is some, and in the interpreter
 * for cold code, for instructions that generated code hands back, for the part of a block at which a
 * turn ends, and while its store buffer holds anything.
 */
import { NO_RECORD } from '../fifo/i-fifo.js';
import { BlockTable } from './translator/block-table.js';
import type { OffsetRegisters } from '../follower/offset-registers.js';
import { BUFFER_STATUS } from '../memory/store-buffer.js';
import type { Target } from './translator/convention.js';
import { OffsetTable } from './translator/offset-table.js';
import type { Callee } from './translator/routine.js';
import { NO_SITE } from './translator/sites.js';
import { Translator } from './translator/translator.js';
import type { Chip, Engine } from '../chip/chip.js';
import { NOT_ENTERED, ReplicaRuntime } from './compiled/runtime.js';
import { BETWEEN_TURNS, compileTurns } from './compiled/turn-code.js';
import type { Core } from '../chip/core.js';
import { fetchBlock, interpret } from './interpreter.js';
import { FAILURES_BEFORE_HOLDING } from '../chip/reservation-guard.js';

export interface Patience {
  /** How many blocks are interpreted before anything is translated. A short run is over by then. */
  readonly firstBlocks: number;
  /** How often a block is then interpreted before it is translated, which costs about as much. */
  readonly hotEntries: number;
}

const PATIENCE: Patience = { firstBlocks: 100_000, hotEntries: 400 };

/** Describes a replica's cores to the translator, taking the first as the model for all. */
function targetFor(chip: Chip, rank: number, offsets: OffsetRegisters): Target {
  const [{ leader, cores }] = chip.cpus;
  const core = cores[rank];
  const { ic, attention, l1d, l1i, memory, replayer, replica, buffering } = core;
  const offset = (view: ArrayBufferView): number => view.byteOffset - core.offset;
  const { iFifo, flight } = leader;
  const { blocks, allocator } = chip.counterparts ?? {};
  const toLeader = offsets.reversed();
  return {
    lineBytes: chip.config.lineBytes,
    offsets: { ic: offset(ic.cell), attention: offset(attention), lineTable: offset(l1d.table.words) },
    frontTagOffset: (line) => offset(l1i.tags) + 4 * l1i.front(line),
    reservation: {
      line: offset(l1d.reservation),
      address: offset(memory.reservedAddress),
      failures: offset(memory.scFailures),
      guardedFrom: FAILURES_BEFORE_HOLDING,
    },
    replays: replayer !== undefined,
    storeBuffer: buffering && {
      postedOffset: offset(buffering.buffer.status) + 4 * BUFFER_STATUS.posted,
      bypasses: buffering.bypasses,
    },
    pair: iFifo &&
      flight && {
        role: replica.role,
        records: iFifo.slots,
        results: flight.slots,
        resultsOffset: flight.offset - iFifo.offset,
        offsets: chip.counterparts && new OffsetTable(chip.arena, offsets),
        blocks: blocks && new BlockTable(chip.arena, offsets, blocks),
        // No record matches a jump into the allocator, so the interpreter makes it.
        recordFor: (pc) =>
          replica.role === 'leader' ? pc : allocator?.functionAt(pc) ? NO_RECORD : toLeader.toFollower(pc),
      },
  };
}

export class TranslatingEngine implements Engine {
  /** The leaders', then the followers'. */
  readonly translators: readonly Translator[];
  /** Generated when the first block gets hot. */
  private routines: { readonly runtimes: readonly ReplicaRuntime[]; readonly turns: Callee } | undefined =
    undefined;

  private blocksToWait: number;

  constructor(
    private readonly chip: Chip,
    offsets: OffsetRegisters,
    { firstBlocks, hotEntries } = PATIENCE,
  ) {
    this.blocksToWait = firstBlocks;
    this.translators = chip.replicas.map(({ code }, rank) => {
      return new Translator(
        chip.arena,
        code,
        targetFor(chip, rank, offsets),
        () => this.runtime(rank),
        hotEntries,
      );
    });
  }

  run(core: Core): void {
    while (core.reachBlock()) {
      const execute = this.routines?.runtimes[core.isLeader ? 0 : 1].execute;
      const canEnter = execute !== undefined && !core.buffering?.buffer.size;
      this.takeOver(core, canEnter ? execute.run(core.index) : NOT_ENTERED);
    }
  }

  runTurns(turns: number, interruptAt: number): void {
    const site = this.routines?.turns.run(turns, interruptAt) ?? BETWEEN_TURNS;
    if (site === BETWEEN_TURNS) return;
    const core = this.chip.current;
    this.takeOver(core, site);
    this.run(core);
    this.chip.endTurn(core);
  }

  /** Interprets the block that generated code left in, or would not start. */
  private takeOver(core: Core, site: number): void {
    if (site === NO_SITE) return;
    const translator = this.translators[core.isLeader ? 0 : 1];
    const place = site === NOT_ENTERED ? undefined : translator.sites.places[site];
    if (place !== undefined) return interpret(core, place.block, place.index);
    const block = core.mayFetch ? fetchBlock(core) : undefined;
    if (block === undefined) return;
    if (this.blocksToWait > 0) this.blocksToWait--;
    else translator.warm(block);
    interpret(core, block, 0);
  }

  private runtime(rank: number): ReplicaRuntime {
    if (!this.routines) {
      const { chip, translators } = this;
      const runtimes = translators.map((translator, each) => new ReplicaRuntime(chip, each, translator));
      const replicas = runtimes.map(({ execute }, each) => ({ execute, sites: translators[each].sites }));
      this.routines = { runtimes, turns: compileTurns(chip, replicas) };
    }
    return this.routines.runtimes[rank];
  }
}
