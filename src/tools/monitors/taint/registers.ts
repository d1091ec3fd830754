/** The taint of one thread's registers: a label for each byte, and the store that each value was loaded from. */
import { SP } from '../../../isa/registers.js';
import { REGISTERS, type MemoryUse } from '../common/operands.js';
import { NO_SITE } from '../guest/sites.js';
import { CLEAN, computedFrom, isCopy } from './labels.js';

export const REGISTER_BYTES = 8;

/** What `tainted` says of a register that has labels: all 8 are one computed label, they differ, or some are copies. */
export const UNIFORM = 1;
const MIXED = 2;
export const WITH_COPY = 4;

export class TaintRegisters {
  /** Byte b of register r is at 8r + b. */
  readonly labels = new Int32Array(REGISTERS * REGISTER_BYTES);
  /** 0 if no byte has a label. Most instructions look no further. */
  readonly tainted = new Uint8Array(REGISTERS);
  /** The site of the store that put a tainted value where it was loaded from. */
  readonly writers = new Int32Array(REGISTERS);

  clear(register: number): void {
    if (this.tainted[register] === 0) return;
    this.tainted[register] = 0;
    for (let byte = 0; byte < REGISTER_BYTES; byte++) this.labels[REGISTER_BYTES * register + byte] = CLEAN;
  }

  clearAll(): void {
    this.tainted.fill(0);
    this.labels.fill(CLEAN);
  }

  /** Takes the first `sizeBytes` labels. Above them the register has zeros, or copies of the sign. */
  set(register: number, labels: Int32Array, sizeBytes: number, signed: boolean, writer: number): void {
    const rest = signed ? computedFrom(labels[sizeBytes - 1]) : CLEAN;
    let state = 0;
    for (let byte = 0; byte < REGISTER_BYTES; byte++) {
      const label = byte < sizeBytes ? labels[byte] : rest;
      this.labels[REGISTER_BYTES * register + byte] = label;
      state |= isCopy(label) ? WITH_COPY : label !== labels[0] ? MIXED : label === CLEAN ? 0 : UNIFORM;
    }
    this.tainted[register] = state;
    this.writers[register] = writer;
  }

  /** Gives every byte one computed label. */
  spread(register: number, label: number, writer: number): void {
    const { labels } = this;
    this.writers[register] = writer;
    if (this.tainted[register] === UNIFORM && labels[REGISTER_BYTES * register] === label) return;
    this.tainted[register] = UNIFORM;
    for (let byte = 0; byte < REGISTER_BYTES; byte++) labels[REGISTER_BYTES * register + byte] = label;
  }

  /** Gives a load's destination the labels that were in memory. The address's own taint does not flow. */
  load({ destination, sizeBytes, signed }: MemoryUse, labels: Int32Array, writer = NO_SITE): void {
    this.set(destination, labels, sizeBytes, signed, writer);
  }

  /** Puts the labels of what an instruction stores in `stored`. `loaded` is what an AMO found there. */
  store({ kind, source, sizeBytes }: MemoryUse, stored: Int32Array, loaded: Int32Array): void {
    for (let byte = 0, carry = CLEAN; byte < sizeBytes; byte++) {
      const own = this.labels[REGISTER_BYTES * source + byte];
      stored[byte] = kind === 'amo' ? (carry = computedFrom(own || loaded[byte] || carry)) : own;
    }
  }

  /** Saving a register on the stack does not count as putting its value anywhere. */
  keepsWriter({ source, sizeBytes }: MemoryUse, base: number): boolean {
    return base === SP && sizeBytes === REGISTER_BYTES && this.writers[source] !== NO_SITE;
  }

  /** Whether some byte is a copy of a byte of input. */
  holdsCopy(register: number): boolean {
    return (this.tainted[register] & WITH_COPY) !== 0;
  }

  labelsOf(register: number): number[] {
    return [...this.labels.subarray(REGISTER_BYTES * register, REGISTER_BYTES * (register + 1))];
  }
}
