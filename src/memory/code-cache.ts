/**
 * One replica's code, decoded into blocks. A block is what a core fetches at once: instructions
 * that start in one cache line, up to the first that may change the flow of control.
 */
import type { Arena } from '../common/arena.js';
import { decode, instructionBytes } from '../isa/decoder.js';
import type { Decoded, Unit } from '../isa/instruction.js';
import { EXECUTE, PAGE_BYTES, pageFloor, type AddressSpace, type Mmu } from './address-space.js';

export interface Block {
  readonly pc: number;
  /** The address after its last instruction. */
  readonly end: number;
  /** Its physical line, for the instruction cache. */
  readonly line: number;
  readonly ops: readonly Decoded[];
  /** What each instruction costs when it hits in the caches. */
  readonly ticks: readonly number[];
  /** How a follower checks each instruction against its leader, as `BlockRules.checkOf` gives it. */
  readonly checks: readonly number[];
  /** Its last instruction is a jump or a branch. */
  readonly transfers: boolean;
  /** A store could change it, so it holds one instruction and is checked at every fetch. */
  readonly volatile: boolean;
  /** How often the interpreter has entered it. */
  heat: number;
}

export interface BlockRules {
  readonly lineBytes: number;
  readonly maxInstructions: number;
  readonly unitTicks: Readonly<Record<Unit, number>>;
  readonly checkOf: (op: Decoded) => number;
}

const RECENT_BLOCKS = 1 << 14;

const isTransfer = ({ instruction: { unit } }: Decoded): boolean => unit === 'jump' || unit === 'branch';

export class CodeCache {
  /** Called with blocks whose code has changed or gone. */
  onDrop: ((blocks: readonly Block[]) => void) | undefined = undefined;
  /** By core, where a TLB and not the page table decides what it fetches. Only the interpreter heeds it. */
  mmus: readonly Mmu[] | undefined = undefined;
  /** Gives what to execute for each instruction as it is decoded. Only the interpreter heeds it. */
  instrument: ((op: Decoded) => Decoded) | undefined = undefined;
  /** Blocks by page number, then by offset in the page. */
  private readonly pages = new Map<number, Map<number, Block>>();
  private readonly recent = new Array<Block | undefined>(RECENT_BLOCKS).fill(undefined);

  constructor(
    private readonly arena: Arena,
    private readonly space: AddressSpace,
    private readonly rules: BlockRules,
  ) {
    space.watch((start, end) => this.drop(start, end));
  }

  /** The block that starts at `pc`, or undefined if the fetch faults. */
  fetch(pc: number): Block | undefined {
    const index = (pc >> 1) & (RECENT_BLOCKS - 1);
    const recent = this.recent[index];
    if (recent !== undefined && recent.pc === pc && !recent.volatile) return recent;
    const known = this.known(pc);
    const current = known && (!known.volatile || known.ops[0].word === this.wordAt(pc));
    return (this.recent[index] = current ? known : this.build(pc));
  }

  /**
   * The block that `mmu` puts at `pc`. The decoded blocks serve only while it agrees with the page table.
   * Otherwise the instruction comes from the frame that it names.
   */
  fetchThrough(mmu: Mmu, pc: number): Block | undefined {
    const physical = mmu.translate(pc, EXECUTE);
    if (physical === 0) return undefined;
    const block = physical === this.space.translate(pc, EXECUTE) ? this.fetch(pc) : undefined;
    if (block !== undefined) {
      const last = block.end - 1;
      if ((physical & (PAGE_BYTES - 1)) + last - pc < PAGE_BYTES) return block;
      if (mmu.translate(last, EXECUTE) === this.space.translate(last, EXECUTE)) return block;
    }
    const word = this.wordAt(pc, mmu);
    return word === undefined ? undefined : this.blockOf([decode(word, pc)], physical, true);
  }

  /** The block at `pc` if it has been fetched before. */
  known(pc: number): Block | undefined {
    return this.pages.get(Math.floor(pc / PAGE_BYTES))?.get(pc & (PAGE_BYTES - 1));
  }

  /** The first address that an instruction at `pc` cannot be fetched from. */
  faultingAddress(pc: number, mmu: Mmu = this.space): number {
    return mmu.translate(pc, EXECUTE) ? pc + 2 : pc;
  }

  private build(pc: number): Block | undefined {
    const { lineBytes, maxInstructions } = this.rules;
    const physical = this.space.translate(pc, EXECUTE);
    const lineEnd = pc - (physical % lineBytes) + lineBytes;
    const ops: Decoded[] = [];
    let end = pc;
    let volatile = false;
    while (end < lineEnd && ops.length < maxInstructions && !volatile) {
      const word = this.wordAt(end);
      if (word === undefined) break;
      const op = decode(word, end);
      volatile = this.space.isMutable(end) || this.space.isMutable(end + op.lengthBytes - 1);
      if (volatile && ops.length > 0) break;
      ops.push(this.instrument?.(op) ?? op);
      end += op.lengthBytes;
      if (isTransfer(op) || op.instruction.unit === 'system') break;
    }
    if (ops.length === 0) return undefined;

    const block = this.blockOf(ops, physical, volatile && ops.length === 1);
    const page = Math.floor(pc / PAGE_BYTES);
    if (!this.pages.has(page)) this.pages.set(page, new Map());
    this.pages.get(page)?.set(pc % PAGE_BYTES, block);
    return block;
  }

  private blockOf(ops: readonly Decoded[], physical: number, volatile: boolean): Block {
    const last = ops[ops.length - 1];
    const line = Math.floor(physical / this.rules.lineBytes) | 0;
    const ticks = ops.map((op) => this.rules.unitTicks[op.instruction.unit]);
    const end = last.pc + last.lengthBytes;
    const checks = ops.map(this.rules.checkOf);
    return { pc: ops[0].pc, end, line, ops, ticks, checks, transfers: isTransfer(last), volatile, heat: 0 };
  }

  private wordAt(pc: number, mmu: Mmu = this.space): number | undefined {
    const first = mmu.translate(pc, EXECUTE);
    if (!first) return undefined;
    const low = this.arena.data.getUint16(first, true);
    if (instructionBytes(low) === 2) return low;
    const second = mmu.translate(pc + 2, EXECUTE);
    return second ? low | (this.arena.data.getUint16(second, true) << 16) : undefined;
  }

  private drop(start: number, end: number): void {
    const dropped: Block[] = [];
    for (const [page, blocks] of this.pages) {
      // The last instruction of a page may reach into the next.
      if (page * PAGE_BYTES < pageFloor(start - 1) || page * PAGE_BYTES >= end) continue;
      for (const [offset, block] of blocks) {
        if (block.end <= start || block.pc >= end) continue;
        dropped.push(block);
        blocks.delete(offset);
        this.recent[(block.pc >> 1) & (RECENT_BLOCKS - 1)] = undefined;
      }
      if (blocks.size === 0) this.pages.delete(page);
    }
    if (dropped.length > 0) this.onDrop?.(dropped);
  }
}

/** Decodes whatever is mapped at an address, for reports. It is not a fetch. */
export function instructionAt(space: AddressSpace, pc: number): Decoded | undefined {
  const first = space.peek(pc, 2);
  const bytes = first && space.peek(pc, instructionBytes(first[0]));
  return bytes && decode(Buffer.from(bytes).readUIntLE(0, bytes.length), pc);
}
