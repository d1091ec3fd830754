/** One hart on flat memory, with no caches, pages or OS: the least that can run the instruction table. */
import { Arena } from '../../src/common/arena.js';
import { assemble } from '../../src/isa/assembler.js';
import { decode } from '../../src/isa/decoder.js';
import { Hart, type Counter, type Environment, type Exception } from '../../src/isa/hart.js';
import type { Decoded } from '../../src/isa/instruction.js';
import { A0, A7, F_NAMES, X_NAMES } from '../../src/isa/registers.js';

const [WRITE, EXIT] = [64, 93];
const MAX_INSTRUCTIONS = 50_000_000;

export class BareHart implements Environment {
  readonly hart: Hart;
  /** Indexed by guest address. */
  readonly memory: Uint8Array;
  /** What stopped the last run. */
  exception?: Exception;
  private readonly start: number;
  private readonly decoded = new Map<number, Decoded>();
  private reservation?: number;
  private retired = 0;

  constructor(memoryBytes = 0x8000) {
    const arena = new Arena(memoryBytes + 0x1000);
    this.hart = new Hart(arena, this);
    this.memory = arena.allocate(Uint8Array, memoryBytes);
    this.start = this.memory.byteOffset;
  }

  /** A register by its ABI name, as an unsigned number. */
  get(name: string) {
    const [file, index] = this.locateRegister(name);
    return BigInt.asUintN(64, file[index]);
  }

  set(registers: Record<string, bigint>) {
    for (const [name, value] of Object.entries(registers)) {
      const [file, index] = this.locateRegister(name);
      file[index] = value;
    }
    return this;
  }

  /** Assembles at address 0 and runs to the end of the code, or to an exception. */
  run(source: string) {
    const { bytes } = assemble(source);
    this.memory.set(bytes);
    this.decoded.clear();
    this.hart.pc = 0;
    this.resume(bytes.length);
    return this;
  }

  /** Leaves the program counter at the instruction that raised an exception. */
  resume(endPc = -1) {
    const { hart } = this;
    this.exception = undefined;
    while (hart.pc !== endPc) {
      const op = this.decoded.get(hart.pc) ?? decode(hart.data.getInt32(this.start + hart.pc, true), hart.pc);
      this.decoded.set(hart.pc, op);
      hart.nextPc = op.pc + op.lengthBytes;
      op.execute(hart, op);
      if (this.exception) return;
      hart.pc = hart.nextPc;
      if (++this.retired > MAX_INSTRUCTIONS) throw new Error('The program does not end');
    }
  }

  load(base: number, offset: number, sizeBytes: number) {
    const address = this.hart.address(base, offset);
    if (address + sizeBytes > this.memory.length) throw new Error(`No memory at ${address}`);
    return this.start + address;
  }

  store(base: number, offset: number, sizeBytes: number, low: number, high: number) {
    const at = this.load(base, offset, sizeBytes);
    for (let i = 0; i < sizeBytes; i++)
      this.hart.data.setUint8(at + i, (i < 4 ? low : high) >> (8 * (i % 4)));
  }

  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint) {
    const { data } = this.hart;
    const at = this.load(base, 0, sizeBytes);
    const old = sizeBytes === 4 ? BigInt(data.getInt32(at, true)) : data.getBigInt64(at, true);
    if (sizeBytes === 4) data.setInt32(at, Number(BigInt.asIntN(32, replace(old))), true);
    else data.setBigInt64(at, replace(old), true);
    return old;
  }

  loadReserved(base: number, sizeBytes: number) {
    this.reservation = this.load(base, 0, sizeBytes);
    return this.reservation;
  }

  storeConditional(base: number, sizeBytes: number, low: number, high: number) {
    const held = this.reservation === this.load(base, 0, sizeBytes);
    this.reservation = undefined;
    if (held) this.store(base, 0, sizeBytes, low, high);
    return held ? 0 : 1;
  }

  /** Every instruction takes one cycle and one tick of the clock. */
  readCounter(_counter: Counter) {
    return this.retired;
  }

  fence() {}

  raise(exception: Exception) {
    this.exception = exception;
  }

  private locateRegister(name: string): [BigInt64Array, number] {
    if (X_NAMES.includes(name)) return [this.hart.x, X_NAMES.indexOf(name)];
    if (F_NAMES.includes(name)) return [this.hart.f, F_NAMES.indexOf(name)];
    throw new Error(`No register is named ${name}`);
  }
}

/** Runs a program from `elfFromAssembly` whose only system calls are write and exit. */
export function runBare(elf: Uint8Array) {
  const bare = new BareHart(elf.length);
  const { hart, memory } = bare;
  const output: Uint8Array[] = [];
  memory.set(elf);
  hart.pc = Number(new DataView(elf.buffer, elf.byteOffset).getBigUint64(24, true));
  for (; ; hart.pc += 4) {
    bare.resume();
    const call = hart.low32(A7);
    if (bare.exception !== 'ecall') throw new Error(`${bare.exception} at ${hart.pc}`);
    if (call === EXIT) return { stdout: Buffer.concat(output), status: hart.low32(A0) };
    if (call !== WRITE) throw new Error(`System call ${call} at ${hart.pc}`);
    const [address, length] = [hart.low32(A0 + 1), hart.low32(A0 + 2)];
    output.push(memory.slice(address, address + length));
    hart.setNumber(A0, length);
  }
}
