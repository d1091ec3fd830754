/** Puts in a leader's I-FIFO the addresses and operands that its follower checks its own against. */
import { CHECK, type Check } from '../fifo/checks.js';
import { RECORD, type IFifo } from '../fifo/i-fifo.js';
import type { Hart } from '../isa/hart.js';
import type { Decoded } from '../isa/instruction.js';
import { A0 } from '../isa/registers.js';

export class OperandSender {
  constructor(
    private readonly hart: Hart,
    private readonly iFifo: IFifo,
  ) {}

  /** Sends before it executes, so that the follower can check an instruction that faults too. */
  execute(op: Decoded, check: Check): void {
    const { hart } = this;
    const offset = check <= CHECK.update ? op.imm : 0;
    const low = (hart.low32(op.rs1) + offset) | 0;
    this.iFifo.send(RECORD.first, low, hart.highOfSum(op.rs1, offset, low));
    if (check === CHECK.jump || check === CHECK.call) this.send(RECORD.second, A0);
    else if (check >= CHECK.update) this.send(RECORD.second, op.rs2);
    op.execute(hart, op);
    if (check === CHECK.update) this.send(RECORD.value, op.rd);
  }

  private send(field: number, register: number): void {
    this.iFifo.send(field, this.hart.low32(register), this.hart.high32(register));
  }
}
