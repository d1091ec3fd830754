/**
 * The registers in which the replicas disagree: they hold neither the same data nor counterpart addresses.
 * Temporaries left over from another function are dead, and often differ harmlessly, so they are left out.
 */
import { isBlockOffset } from '../../follower/heap-blocks.js';
import type { OffsetRegisters } from '../../follower/offset-registers.js';
import type { Decoded } from '../../isa/instruction.js';
import { A0, A7, X_NAMES } from '../../isa/registers.js';
import { isCall, isCalleeSaved, isReturn } from '../../os/loader/prologue.js';
import { SYSCALLS } from '../../os/syscalls/table.js';
import type { Scene } from './scene.js';

export interface Mismatch {
  readonly register: number;
  readonly leader: bigint;
  /** Undefined if the instruction that diverged has overwritten it. */
  readonly follower: bigint | undefined;
  /** The instruction that diverged depends on it. */
  readonly corrupted: boolean;
}

/** The corrupted come first. */
export function findMismatches(scene: Scene, offsets: OffsetRegisters): Mismatch[] {
  const { harts, overwritten, history } = scene;
  const deciding = decidingRegisters(scene);
  const sinceCall = history.slice(history.findLastIndex((op) => isCall(op) || isReturn(op)) + 1);
  const inUse = new Set([...deciding, ...sinceCall.flatMap((op) => operandsOf(op, 'rd', 'rs1', 'rs2'))]);

  const mismatches = [...X_NAMES.keys()]
    .filter((register) => inUse.has(register) || isCalleeSaved(register))
    .map((register) => ({
      register,
      leader: harts.leader.xUnsigned[register],
      follower: register === overwritten ? undefined : harts.follower.xUnsigned[register],
      corrupted: deciding.includes(register),
    }))
    .filter(({ leader, follower, corrupted }) =>
      follower === undefined
        ? corrupted
        : !offsets.correspond(leader, follower) && (corrupted || !isBlockOffset(Number(follower - leader))),
    );
  return mismatches.sort((a, b) => Number(b.corrupted) - Number(a.corrupted));
}

/** Those that decide where the instruction goes, what it accesses or what it asks of the kernel. */
export function decidingRegisters({ op, harts }: Scene): number[] {
  if (!op) return [];
  if (op.instruction.unit === 'branch' || op.instruction.unit === 'integer')
    return operandsOf(op, 'rs1', 'rs2');
  if (op.instruction.name !== 'ecall') return operandsOf(op, 'rs1');
  const count = SYSCALLS.get(Number(harts.leader.x[A7]))?.args.length ?? 0;
  return [A7, ...Array.from({ length: count }, (_, index) => A0 + index)];
}

const operandsOf = (op: Decoded, ...names: ('rd' | 'rs1' | 'rs2')[]): number[] =>
  names.filter((name) => op.instruction.operands.includes(name)).map((name) => op[name]);
