/** Both replicas as they were at the instruction that diverged, though the leader has run on since. */
import type { Divergence } from '../../follower/divergence.js';
import type { Hart } from '../../isa/hart.js';
import type { Decoded } from '../../isa/instruction.js';
import { instructionAt } from '../../memory/code-cache.js';
import type { Machine } from '../machine.js';
import type { Role } from '../../chip/replica.js';

export interface Scene {
  readonly divergence: Divergence;
  /** The instruction in each replica. */
  readonly pcs: Readonly<Record<Role, bigint>>;
  /** As the leader has it. Undefined if it could not be fetched. */
  readonly op: Decoded | undefined;
  /** The leader's instructions before it, oldest first. The follower ran their counterparts. */
  readonly history: readonly Decoded[];
  /** The registers before it. */
  readonly harts: Readonly<Record<Role, Hart>>;
  /** The register that the follower has overwritten by executing it, if any. */
  readonly overwritten: number | undefined;
  /** For a fault: the replicas that had one. */
  readonly faulted: readonly Role[];
  readonly leadInstructions: number;
  /** How many instructions the pair had retired before it. */
  readonly retired: number;
}

export function reconstruct({ chip }: Machine, divergence: Divergence): Scene {
  const [leader, follower] = chip.cpus[divergence.pair].cores;
  const decoded = new Map<number, Decoded | undefined>();
  const fetch = (pc: number): Decoded | undefined => {
    if (!decoded.has(pc)) decoded.set(pc, instructionAt(leader.replica.space, pc));
    return decoded.get(pc);
  };
  // It is negative when the follower got past an instruction at which the leader faulted.
  const lead = leader.retired[0] - follower.retired[0];
  const checked = Math.min(leader.retired[0], follower.retired[0]);
  const flashback = leader.flight?.rewind(checked, fetch);
  const leaderHart = flashback && lead > 0 ? flashback.hart : leader.hart;
  const op = fetch(leaderHart.pc);

  const history = flashback?.history ?? [];
  // An `ecall` counts as retired while the kernel is still at work on it.
  const isInKernel = op?.instruction.name === 'ecall' && history.at(-1)?.pc === op.pc;
  if (isInKernel) history.pop();
  const overshootBytes = lead < 0 ? (op?.lengthBytes ?? 0) : 0;
  const followerExecuted = lead < 0 || divergence.targets !== undefined;
  const trapped = { leader: lead <= 0 && leader.trap, follower: follower.trap };
  return {
    divergence,
    pcs: { leader: leaderHart.exactPc, follower: follower.hart.exactPc - BigInt(overshootBytes) },
    op,
    history,
    harts: { leader: leaderHart, follower: follower.hart },
    overwritten: followerExecuted && op?.instruction.operands.includes('rd') ? op.rd : undefined,
    faulted: (['leader', 'follower'] as const).filter(
      (role) => trapped[role] && trapped[role].kind !== 'ecall',
    ),
    leadInstructions: Math.max(lead - 1, 0),
    retired: checked - (isInKernel ? 1 : 0),
  };
}
