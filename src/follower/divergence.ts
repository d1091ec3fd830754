/** The ways in which two replicas can be caught disagreeing. */
import type { Trespass } from './heap-blocks.js';

export type DivergenceKind =
  /** A jump through a register went to places that are not counterparts. */
  | 'jump'
  /** A branch was taken in one replica only, or another comparison came out differently. */
  | 'branch'
  /** A load, store or AMO was to go through something other than a sound pointer, or a distance was taken to such a thing. */
  | 'address'
  /** One replica faulted and the other did not, or they faulted differently. */
  | 'fault'
  /** A system call's number or arguments differ. */
  | 'syscall-argument'
  /** Memory handed to a system call differs. */
  | 'syscall-data';

/** Thrown where the disagreement is found. It ends the run before the instruction or call takes effect. */
export class Divergence extends Error {
  override readonly name = 'Divergence';

  constructor(
    readonly kind: DivergenceKind,
    readonly pair: number,
    detail: string,
    /** For a jump or branch: where each replica went. */
    readonly targets?: { readonly leader: number; readonly follower: number },
  ) {
    super(detail);
  }
}

/** Bytes that differ were about to leave the guest. */
export class Leakage extends Divergence {}

/** A pointer was used outside the heap block that it was made for, or after that block's release. */
export class BlockFault extends Divergence {
  constructor(
    kind: DivergenceKind,
    pair: number,
    readonly trespass: Trespass,
    subject = 'it',
  ) {
    super(kind, pair, `${subject} ${trespass.clause}`);
  }
}
