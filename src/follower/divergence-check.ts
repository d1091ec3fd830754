/**
 * The follower's check (thesis section 4.1): it must go wherever its leader went, at the offset of
 * that region, and stop wherever and however its leader stopped.
 */
import { hex } from '../common/text.js';
import { NO_RECORD, type IFifo } from '../fifo/i-fifo.js';
import type { Decoded } from '../isa/instruction.js';
import { Divergence } from './divergence.js';
import type { OffsetRegisters } from './offset-registers.js';

/** Where and why a core stopped. */
export interface Stop {
  readonly pc: bigint;
  readonly trap: { readonly kind: string; readonly address?: bigint } | undefined;
}

const TRAP_PHRASES: Partial<Record<string, string>> = {
  ecall: 'made a system call',
  breakpoint: 'hit a breakpoint',
  'illegal-instruction': 'met an illegal instruction',
  'page-fault': 'faulted',
  misaligned: 'made a misaligned atomic access',
};

export class DivergenceCheck {
  constructor(
    private readonly pair: number,
    private readonly iFifo: IFifo,
    private readonly offsets: OffsetRegisters,
  ) {}

  /** Compares the target of the jump or branch that the follower is retiring with its leader's. */
  transfer(op: Decoded, follower: number): void {
    const leader = this.iFifo.peek();
    if (leader === NO_RECORD) {
      throw new Divergence(
        'fault',
        this.pair,
        `the leader could not execute what the follower has at ${hex(op.pc)}`,
      );
    }
    if (this.offsets.toFollower(leader) === follower) return;
    const kind = op.instruction.unit === 'branch' ? 'branch' : 'jump';
    const detail =
      kind === 'branch'
        ? `only the ${follower === op.pc + op.lengthBytes ? 'leader' : 'follower'} took the branch`
        : leader === follower
          ? `both replicas jumped to the same address, ${hex(leader)}, which cannot be right for both layouts`
          : `the leader jumped to ${hex(leader)} and the follower to ${hex(follower)}, which are not counterparts`;
    throw new Divergence(kind, this.pair, detail, { leader, follower });
  }

  /** Compares two cores that can go no further. A stop with no trap got past the instruction in question. */
  stops(leader: Stop, follower: Stop): void {
    const alike =
      leader.trap?.kind === follower.trap?.kind &&
      this.offsets.correspond(leader.pc, follower.pc) &&
      this.offsets.correspond(leader.trap?.address ?? 0n, follower.trap?.address ?? 0n);
    if (!alike)
      throw new Divergence(
        'fault',
        this.pair,
        `the leader ${phrase(leader)}, and the follower ${phrase(follower)}`,
      );
  }
}

function phrase({ trap }: Stop): string {
  const action = trap && TRAP_PHRASES[trap.kind];
  if (!action) return 'carried on';
  return trap.address === undefined ? action : `${action} at ${hex(trap.address)}`;
}
