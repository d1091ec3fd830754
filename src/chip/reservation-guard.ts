/**
 * Guarantees that LR/SC loops progress. A core whose `sc` keeps failing may hold its next
 * reservation: other cores' writes to that line wait until it has had the 16 instructions that the
 * ISA allows such a loop. Only one core holds at a time, so holders never wait for each other.
 */
import type { Arena } from '../common/arena.js';
import type { L1Cache } from '../memory/l1-cache.js';

export const FAILURES_BEFORE_HOLDING = 2;
/** The ISA guarantees progress to LR/SC sequences of up to this length. */
export const LOOP_INSTRUCTIONS = 16;

interface Reserver {
  readonly l1d: L1Cache;
  readonly retired: Float64Array;
}

export class ReservationGuard {
  /** In element 0, the line that is held, or last was. */
  readonly line: Int32Array;
  private holder: Reserver | undefined = undefined;
  private expiry = 0;

  constructor(arena: Arena) {
    this.line = arena.allocate(Int32Array, 1);
  }

  /** Protects the reservation that `core` has just made, unless another is being protected. */
  hold(core: Reserver): void {
    if (this.isHeld()) return;
    this.holder = core;
    this.line[0] = core.l1d.reservedLine;
    this.expiry = core.retired[0] + LOOP_INSTRUCTIONS;
  }

  delaysWrite(core: Reserver, line: number): boolean {
    return line === this.line[0] && core !== this.holder && this.isHeld();
  }

  private isHeld(): boolean {
    const { holder } = this;
    return (
      holder !== undefined && holder.l1d.reservedLine === this.line[0] && holder.retired[0] <= this.expiry
    );
  }
}
