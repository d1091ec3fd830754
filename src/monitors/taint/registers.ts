/** The taint of one thread's registers: a label for each byte, and the store that each value was loaded from. */
import { SP } from '../../isa/registers.js';
import { REGISTERS, type MemoryUse } from '../shadow/operands.js';
import { NO_SITE } from '../shadow/sites.js';
import { CLEAN, computedFrom, isCopy } from './labels.js';

export const REGISTER_BYTES = 8;

export class TaintRegisters {
  /** Byte b of register r is at 8r + b. */
  readonly labels = new Int32Array(REGISTERS * REGISTER_BYTES);
  /** 1 if any byte has a label. Most instructions look no further. */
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
    let any = CLEAN;
    for (let byte = 0; byte < REGISTER_BYTES; byte++)
      any |= this.labels[REGISTER_BYTES * register + byte] = byte < sizeBytes ? labels[byte] : rest;
    this.tainted[register] = any === CLEAN ? 0 : 1;
    this.writers[register] = writer;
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
    if (this.tainted[register] === 0) return false;
    for (let byte = 0; byte < REGISTER_BYTES; byte++)
      if (isCopy(this.labels[REGISTER_BYTES * register + byte])) return true;
    return false;
  }

  labelsOf(register: number): number[] {
    return [...this.labels.subarray(REGISTER_BYTES * register, REGISTER_BYTES * (register + 1))];
  }
}
