/** The machine as the kernel sees it. Lists hold one item for each replica, the leader's first. */
import type { Counterparts } from '../follower/counterparts.js';
import { HART, type Exception, type Hart } from '../isa/hart.js';
import { X_NAMES } from '../isa/registers.js';
import type { AddressSpace } from '../memory/address-space.js';

export type Trap =
  | { readonly kind: Exception | 'interrupt' }
  | {
      readonly kind: 'page-fault' | 'misaligned';
      readonly address: bigint;
      readonly access: 'load' | 'store' | 'fetch';
    };

/** A copy of a hart's registers, for a thread that is not running. */
export class SavedHart {
  readonly state: Uint8Array;
  readonly x: BigUint64Array;
  private readonly pcCell: Float64Array;

  constructor(state: Uint8Array) {
    this.state = state.slice();
    this.x = new BigUint64Array(this.state.buffer, HART.x, X_NAMES.length);
    this.pcCell = new Float64Array(this.state.buffer, HART.pc, 1);
  }

  get pc(): number {
    return this.pcCell[0];
  }

  set pc(pc: number) {
    this.pcCell[0] = pc;
  }
}

/** A core pair. The kernel runs on one only once both its cores have stopped at the same instruction. */
export interface Cpu {
  readonly index: number;
  readonly harts: readonly Hart[];
  readonly cycles: number;
  save(): SavedHart[];
  /** Gives the pair another thread's registers. */
  load(saved: readonly SavedHart[]): void;
  /** Charges time to the kernel. */
  spend(cycles: number): void;
  /**
   * Moves bytes between each replica's memory and its buffer, as accesses of these cores: snooped,
   * recorded and replayed. The caller has checked the permissions.
   */
  copy(direction: 'in' | 'out', addresses: readonly number[], buffers: readonly Uint8Array[]): void;
  /** Makes the pair enter the kernel, if it is running a thread. */
  interrupt(): void;
  /** Makes an idle pair enter the kernel. */
  wake(cycle: number): void;
}

export interface Hardware {
  readonly cpus: readonly Cpu[];
  readonly spaces: readonly AddressSpace[];
  /** Absent with one replica, and in a strict run. */
  readonly counterparts: Counterparts | undefined;
  /** Lets followers catch up and stores commit, then holds a rendezvous, so that mappings can change in both replicas at once. */
  rendezvous(cpu: Cpu): void;
}
