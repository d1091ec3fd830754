/**
 * The reference's memory: a sparse copy of the leader's physical memory, with the last writer of each byte.
 * It never reads the machine's frames. A page starts as its mapping says, and changes only by `write`.
 */
import { log2 } from '../../../common/bits.js';
import { MAX_PAIRS } from '../../../machine/options.js';
import { physicalByte, type Placement } from '../../../memory/data-access.js';
import { PAGE_BYTES } from '../../../memory/frames.js';
import { byteOf, setByte, type Value } from '../common/bytewise.js';

export interface Writer {
  readonly core: number;
  readonly pc: number;
  readonly byKernel: boolean;
}

interface Page {
  readonly bytes: Uint8Array;
  /** For each byte, its place in the list of writers. */
  writers: Uint32Array | undefined;
}

const PAGE_SHIFT = log2(PAGE_BYTES);
const OFFSET = PAGE_BYTES - 1;
/** Distinct writers at one pc: each core, and the kernel on it. */
const WRITERS_PER_PC = 2 * MAX_PAIRS;

export class GoldenMemory {
  private readonly pages = new Map<number, Page>();
  private readonly writers: (Writer | undefined)[] = [undefined];
  private readonly writerNumbers = new Map<number, number>();

  /** How many pages it holds. */
  get size(): number {
    return this.pages.size;
  }

  has(physical: number): boolean {
    return this.pages.has(physical >> PAGE_SHIFT);
  }

  /** Takes `bytes` as the first contents of a frame. */
  map(physical: number, bytes: Uint8Array): void {
    this.pages.set(physical >> PAGE_SHIFT, { bytes, writers: undefined });
  }

  unmap(physical: number): void {
    this.pages.delete(physical >> PAGE_SHIFT);
  }

  byteAt(physical: number): number {
    return this.pageOf(physical).bytes[physical & OFFSET];
  }

  /** Undefined for a byte that is as it was mapped. */
  writerOf(physical: number): Writer | undefined {
    return this.writers[this.pages.get(physical >> PAGE_SHIFT)?.writers?.[physical & OFFSET] ?? 0];
  }

  read(placement: Placement, value: Value): void {
    let { bytes } = this.pageOf(placement.firstByte);
    for (let i = 0; i < placement.sizeBytes; i++) {
      const offset = (placement.firstByte + i) & OFFSET;
      if (offset === 0 && i > 0) ({ bytes } = this.pageOf(placement.lastByte));
      setByte(value, i, bytes[offset]);
    }
  }

  write(placement: Placement, source: Readonly<Value> | Readonly<Uint8Array>, writer: Writer): void {
    // After a lost store the reference commits late, perhaps to a frame that has been used again.
    if (!this.has(placement.firstByte) || !this.has(placement.lastByte)) return;
    const number = this.numberOf(writer);
    let page = this.pageOf(placement.firstByte);
    for (let i = 0; i < placement.sizeBytes; i++) {
      const physical = physicalByte(placement, i);
      if ((physical & OFFSET) === 0) page = this.pageOf(physical);
      page.bytes[physical & OFFSET] = 'low' in source ? byteOf(source, i) : source[i];
      (page.writers ??= new Uint32Array(PAGE_BYTES))[physical & OFFSET] = number;
    }
  }

  private numberOf({ core, pc, byKernel }: Writer): number {
    const key = pc * WRITERS_PER_PC + 2 * core + Number(byKernel);
    let number = this.writerNumbers.get(key);
    if (number === undefined)
      this.writerNumbers.set(key, (number = this.writers.push({ core, pc, byKernel }) - 1));
    return number;
  }

  private pageOf(physical: number): Page {
    const page = this.pages.get(physical >> PAGE_SHIFT);
    if (page === undefined) throw new Error('The reference used a frame that it had not mapped');
    return page;
  }
}
