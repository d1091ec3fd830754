/** One label for each register, which is all that most lifeguards need. */
import { DISCARD } from '../../../isa/registers.js';
import { REGISTERS } from '../common/operands.js';
import type { Registers } from './lifeguard.js';

export class LabelRegisters implements Registers {
  readonly labels = new Float64Array(REGISTERS);

  constructor(private readonly onReplaced?: (old: number, label: number) => void) {}

  set(register: number, label: number): void {
    const old = this.labels[register];
    if (old === label || register === DISCARD) return;
    this.labels[register] = label;
    this.onReplaced?.(old, label);
  }

  save(register: number): readonly number[] {
    return [this.labels[register]];
  }

  restore(register: number, [label]: readonly number[]): void {
    this.set(register, label);
  }

  clearAll(): void {
    for (let register = 0; register < REGISTERS; register++) this.set(register, 0);
  }
}
