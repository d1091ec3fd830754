/** What the cores of one replica share: an address space, its decoded code and a coherence domain. */
import type { Arena } from '../common/arena.js';
import { Random } from '../common/random.js';
import { checkOf, checkWithBlocks } from '../fifo/checks.js';
import type { Unit } from '../isa/instruction.js';
import { AddressSpace, pageFloor, type Skew } from '../memory/address-space.js';
import { CodeCache } from '../memory/code-cache.js';
import { Coherence } from '../memory/coherence.js';
import { Frames } from '../memory/frames.js';
import type { Interconnect } from '../memory/interconnect.js';
import type { L1Cache } from '../memory/l1-cache.js';
import type { Config } from './config.js';
import { ReservationGuard } from './reservation-guard.js';

/** What a follower's access costs more under `block` diversity, for a table of blocks that always hits. */
const BLOCK_LOOKUP_CYCLES = 1;

export type Role = 'leader' | 'follower';

const MAX_BLOCK_INSTRUCTIONS = 16;

/** A quantum of one cycle makes cores take turns after every instruction. */
export function maxBlockInstructions({ quantumCycles, iFifo }: Config): number {
  return quantumCycles === 1 ? 1 : Math.min(MAX_BLOCK_INSTRUCTIONS, iFifo.entries);
}

/** Simple instructions share a cycle. Any other holds the core until it is done. */
function unitTicks({ issueWidth, execution, l1d, l1i }: Config, lookupCycles: number): Record<Unit, number> {
  return {
    integer: 1,
    multiply: execution.multiplyCycles * issueWidth,
    divide: execution.divideCycles * issueWidth,
    float: execution.floatCycles * issueWidth,
    floatDivide: execution.floatDivideCycles * issueWidth,
    load: (l1d.hitLatencyCycles + lookupCycles) * issueWidth,
    store: (l1d.hitLatencyCycles + lookupCycles) * issueWidth,
    atomic: (2 * l1d.hitLatencyCycles + lookupCycles) * issueWidth,
    branch: l1i.hitLatencyCycles * issueWidth,
    jump: l1i.hitLatencyCycles * issueWidth,
    system: issueWidth,
  };
}

export class Replica {
  readonly space: AddressSpace;
  readonly code: CodeCache;
  readonly coherence: Coherence;
  /** Each core adds its own. */
  readonly caches: L1Cache[] = [];
  readonly guard: ReservationGuard;
  /** Timing jitter, drawn separately for each replica so that they really race. */
  readonly random: Random;
  /** When each core last contended for a line with another, in ticks. */
  readonly lastShared: Float64Array;

  constructor(
    readonly role: Role,
    arena: Arena,
    interconnect: Interconnect,
    config: Config,
    pairs: number,
    seed: number,
    skew: Skew,
    hasBlocks: boolean,
  ) {
    const { lineBytes, l1d, issueWidth } = config;
    const frames = new Frames(arena, pageFloor(config.limits.memoryBytes));
    this.space = new AddressSpace(arena, frames, skew, role === 'follower');
    this.code = new CodeCache(arena, this.space, {
      lineBytes,
      maxInstructions: maxBlockInstructions(config),
      unitTicks: unitTicks(config, hasBlocks && role === 'follower' ? BLOCK_LOOKUP_CYCLES : 0),
      checkOf: hasBlocks ? checkWithBlocks : checkOf,
    });
    this.coherence = new Coherence(arena, this.caches, interconnect, l1d.hitLatencyCycles * issueWidth);
    this.guard = new ReservationGuard(arena);
    this.random = new Random(seed, `${role} jitter`, arena.allocate(Int32Array, 1));
    this.lastShared = arena.allocate(Float64Array, pairs);
    this.space.watch(() => this.caches.forEach((cache) => cache.table.clear()));
  }
}
