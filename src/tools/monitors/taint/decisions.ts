/**
 * The tainted operands of a leader's latest jumps, branches, accesses and system calls. A divergence is found
 * up to an I-FIFO later, when the registers have moved on, so its report looks them up here.
 */
import type { Core } from '../../../chip/core.js';
import { REGISTER_BYTES, type TaintRegisters } from './registers.js';

const ENTRY = { retired: 0, pc: 1, register: 2, writer: 3, labels: 4, size: 4 + REGISTER_BYTES } as const;
/** A branch has two operands. A system call has more, but the leader goes no further than that. */
const capacityFor = (leadInstructions: number): number => 2 * leadInstructions + 16;

export class Decisions {
  private readonly ring: Float64Array;
  private latest = 0;

  constructor(leader: Core) {
    this.ring = new Float64Array(ENTRY.size * capacityFor(leader.iFifo?.entries ?? 0));
  }

  /** `retired` counts the core's earlier instructions. Returns false if this one is only trying again after a stall. */
  note(retired: number, pc: number, register: number, taint: TaintRegisters): boolean {
    const { ring } = this;
    if (this.matches(this.latest, retired, pc, register)) return false;
    const at = (this.latest = this.latest + ENTRY.size === ring.length ? 0 : this.latest + ENTRY.size);
    ring[at + ENTRY.retired] = retired;
    ring[at + ENTRY.pc] = pc;
    ring[at + ENTRY.register] = register;
    ring[at + ENTRY.writer] = taint.writers[register];
    for (let byte = 0; byte < REGISTER_BYTES; byte++)
      ring[at + ENTRY.labels + byte] = taint.labels[REGISTER_BYTES * register + byte];
    return true;
  }

  find(retired: number, pc: number, register: number): { labels: number[]; writer: number } | undefined {
    const { ring } = this;
    for (let at = 0; at < ring.length; at += ENTRY.size) {
      if (this.matches(at, retired, pc, register))
        return {
          labels: [...ring.subarray(at + ENTRY.labels, at + ENTRY.size)],
          writer: ring[at + ENTRY.writer],
        };
    }
    return undefined;
  }

  private matches(at: number, retired: number, pc: number, register: number): boolean {
    const { ring } = this;
    return (
      ring[at + ENTRY.retired] === retired &&
      ring[at + ENTRY.pc] === pc &&
      ring[at + ENTRY.register] === register
    );
  }
}
