/**
 * An in-order interpreter with registers of its own, which executes each instruction again as a leader
 * retires it, against the memory model. From the machine it takes only the decoded instruction, whether
 * an `sc` succeeded, counter reads, and the registers that the kernel leaves.
 */
import type { Arena } from '../../../common/arena.js';
import { hex } from '../../../common/text.js';
import { Hart, type Environment } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { DISCARD } from '../../../isa/registers.js';
import { physicalByte, valueOf } from '../../../memory/data-access.js';
import { byteOf, shown, type Value } from '../common/bytewise.js';
import { Mismatch, type Access, type MemoryModel } from './memory-model.js';

/** Makes an access, with the physical addresses that the page table gives it. */
export type Locate = (address: number, sizeBytes: number, pc: number) => Access;

export class ReferenceCore implements Environment {
  private readonly hart: Hart;
  private readonly loaded: number;
  /** The instruction being executed again, the load that it has made, and whether the machine's made a store. */
  private rd = 0;
  private expected: Access | undefined = undefined;
  private machineStored = false;

  constructor(
    arena: Arena,
    private readonly core: number,
    private readonly machine: Hart,
    private readonly model: MemoryModel,
    private readonly locate: Locate,
  ) {
    this.hart = new Hart(arena, this);
    this.loaded = arena.reserve(8);
  }

  /** Takes the registers of the thread that the kernel has put on the core. */
  resume(): void {
    this.hart.state.set(this.machine.state);
    this.model.expectDrained(this.core, 'the kernel ran');
    this.model.reserve(this.core, undefined);
    while (this.model.loadAbandoned(this.core));
  }

  /** Executes an instruction that the machine has retired, and compares the results. */
  step(op: Decoded, machineStored: boolean): void {
    const { hart, machine } = this;
    const { rd, pc } = op;
    if (hart.pc !== pc)
      throw new Mismatch(
        'wrong-result',
        `the core went to ${hex(pc)}, and the reference to ${hex(hart.pc)}`,
        { address: pc, pc },
      );
    this.rd = rd;
    this.expected = undefined;
    this.machineStored = machineStored;
    hart.nextPc = pc + op.lengthBytes;
    op.execute(hart, op);
    hart.pc = hart.nextPc;
    if (differ(hart.xHalves, machine.xHalves, rd)) throw this.mismatch(op, hart.xHalves, machine.xHalves);
    if (rd !== DISCARD && differ(hart.fHalves, machine.fHalves, rd))
      throw this.mismatch(op, hart.fHalves, machine.fHalves);
  }

  load(base: number, offset: number, sizeBytes: number): number {
    this.expected = this.model.loadRetired(this.core, this.access(base, offset, sizeBytes));
    this.hart.data.setInt32(this.loaded, this.expected.low, true);
    this.hart.data.setInt32(this.loaded + 4, this.expected.high, true);
    return this.loaded;
  }

  store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    this.model.storeRetired(this.core, this.access(base, offset, sizeBytes, low, high));
  }

  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint {
    this.expected = this.model.updateRetired(this.core, this.access(base, 0, sizeBytes));
    const old = BigInt.asIntN(8 * sizeBytes, valueOf(this.expected));
    const value = replace(old);
    this.store(base, 0, sizeBytes, Number(BigInt.asIntN(32, value)), Number(BigInt.asIntN(32, value >> 32n)));
    return old;
  }

  loadReserved(base: number, sizeBytes: number): number {
    const at = this.load(base, 0, sizeBytes);
    this.model.reserve(this.core, this.expected);
    return at;
  }

  storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    if (this.machineStored)
      this.model.storeConditional(this.core, this.access(base, 0, sizeBytes, low, high));
    this.model.reserve(this.core, undefined);
    return this.machineStored ? 0 : 1;
  }

  fence(): void {
    this.model.expectDrained(this.core, 'a fence');
  }

  readCounter(): number {
    return this.machine.address(this.rd, 0);
  }

  /** Only an `ecall` retires and traps. */
  raise(): void {
    this.model.expectDrained(this.core, 'a system call');
  }

  private access(base: number, offset: number, sizeBytes: number, low = 0, high = 0): Access {
    const access = this.locate(this.hart.address(base, offset), sizeBytes, this.hart.pc);
    access.low = low;
    access.high = high;
    return access;
  }

  private mismatch({ rd, pc, instruction }: Decoded, reference: Int32Array, machine: Int32Array): Mismatch {
    const [wanted, got] = [reference, machine].map((halves): Value => ({
      low: halves[2 * rd],
      high: halves[2 * rd + 1],
    }));
    const { expected } = this;
    const sizeBytes = expected?.sizeBytes ?? 8;
    const values = `${shown(got, sizeBytes)}, where the reference expects ${shown(wanted, sizeBytes)}`;
    if (expected === undefined)
      return new Mismatch('wrong-result', `${instruction.name} gave ${values}`, { address: pc, pc });

    let index = 0;
    while (index < sizeBytes - 1 && byteOf(got, index) === byteOf(wanted, index)) index++;
    const writer = instruction.name.startsWith('amo')
      ? undefined
      : this.model.writerOf(this.core, physicalByte(expected, index));
    return new Mismatch('wrong-value', `${instruction.name} returned ${values}`, expected, writer);
  }
}

const differ = (left: Int32Array, right: Int32Array, register: number): boolean =>
  left[2 * register] !== right[2 * register] || left[2 * register + 1] !== right[2 * register + 1];
