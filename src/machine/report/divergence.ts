/** What a report says about a divergence. */
import type { Divergence, DivergenceKind } from '../../follower/divergence.js';
import { instructionAt } from '../../memory/code-cache.js';
import type { Machine } from '../machine.js';
import type { CodePlace, Places } from './places.js';

export interface DivergenceReport {
  readonly kind: DivergenceKind;
  readonly pair: number;
  readonly thread: number;
  readonly detail: string;
  /** Where each replica went, after a jump or branch; otherwise where it stood. */
  readonly leader: CodePlace;
  readonly follower: CodePlace;
  /** The instruction that the replicas disagreed on, at the leader's address. */
  readonly at: CodePlace;
  /** Instructions that the leader had retired beyond that one. None of them had any effect outside it. */
  readonly leadInstructions: number;
}

export function reportDivergence(
  { chip, kernel }: Machine,
  places: Places,
  divergence: Divergence,
): DivergenceReport {
  const { kind, pair, message, targets } = divergence;
  const [leader, follower] = chip.cpus[pair].cores;
  const lead = leader.retired[0] - follower.retired[0];
  const then =
    lead > 0
      ? leader.flight?.rewind(follower.retired[0], (pc) => instructionAt(leader.replica.space, pc))
      : undefined;
  const leaderPc = (then?.hart ?? leader.hart).exactPc;
  return {
    kind,
    pair,
    thread: kernel.process.scheduler.threadOn(pair)?.index ?? 0,
    detail: message,
    leader: places.code('leader', targets?.leader ?? leaderPc),
    follower: places.code('follower', targets?.follower ?? follower.hart.exactPc),
    at: places.code('leader', leaderPc),
    leadInstructions: Math.max(lead - 1, 0),
  };
}
