/**
 * A hardware thread's architectural state, and the port through which it reaches everything else.
 *
 * Registers live in the arena, seen through several views. Guest addresses have 39 bits, so outside
 * the registers they are exact as plain numbers.
 */
import type { Arena } from '../common/arena.js';

/** Returned in place of a location when an access stalls or faults. The instruction then changes nothing. */
export const BLOCKED = -1;

export type Exception = 'ecall' | 'breakpoint' | 'illegal-instruction';
export type Counter = 'cycle' | 'time' | 'instret';

/** An access is at `x[base] + offset`. A location is an offset into `Hart.data`. */
export interface Environment {
  /** The location of the bytes to load. */
  load(base: number, offset: number, sizeBytes: number): number;
  store(base: number, offset: number, sizeBytes: number, low: number, high: number): void;
  /** Atomically replaces a signed value. Returns the old one, or undefined when blocked. */
  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint | undefined;
  loadReserved(base: number, sizeBytes: number): number;
  /** 0 on success, 1 on failure, or BLOCKED. */
  storeConditional(base: number, sizeBytes: number, low: number, high: number): number;
  /** Makes every earlier store visible before anything later. It may block the instruction. */
  fence(): void;
  readCounter(counter: Counter): number;
  raise(exception: Exception): void;
}

/** Byte offsets in a hart's state. */
export const HART = { x: 0, f: 264, fflags: 520, frm: 521, wildPc: 528, pc: 536, sizeBytes: 544 } as const;

const WORD = 2 ** 32;
/** Larger addresses are wild: never mapped, and not exact as numbers. */
const WILD = 2 ** 52;

export class Hart {
  /** Where a jump or a taken branch sends the hart. */
  nextPc = 0;
  readonly data: DataView;
  /** Every register as bytes, to save or restore them all. */
  readonly state: Uint8Array;
  readonly x: BigInt64Array;
  readonly xUnsigned: BigUint64Array;
  /** The low half of register r is at 2r, the high half at 2r + 1. */
  readonly xHalves: Int32Array;
  readonly f: BigInt64Array;
  readonly fHalves: Int32Array;
  readonly fDouble: Float64Array;
  /** Register r is at 2r. */
  readonly fSingle: Float32Array;
  private readonly fcsrFields: Uint8Array;
  private readonly wildPc: BigUint64Array;
  readonly pcCell: Float64Array;

  constructor(
    arena: Arena,
    /** A tool may put its own in front. */
    public environment: Environment,
    offset = arena.reserve(HART.sizeBytes),
  ) {
    this.data = arena.data;
    this.state = arena.view(Uint8Array, offset, HART.sizeBytes);
    this.x = arena.view(BigInt64Array, offset + HART.x, 33);
    this.xUnsigned = arena.view(BigUint64Array, offset + HART.x, 33);
    this.xHalves = arena.view(Int32Array, offset + HART.x, 66);
    this.f = arena.view(BigInt64Array, offset + HART.f, 32);
    this.fHalves = arena.view(Int32Array, offset + HART.f, 64);
    this.fDouble = arena.view(Float64Array, offset + HART.f, 32);
    this.fSingle = arena.view(Float32Array, offset + HART.f, 64);
    this.fcsrFields = arena.view(Uint8Array, offset + HART.fflags, 2);
    this.wildPc = arena.view(BigUint64Array, offset + HART.wildPc, 1);
    this.pcCell = arena.view(Float64Array, offset + HART.pc, 1);
  }

  /** The next instruction to retire. */
  get pc(): number {
    return this.pcCell[0];
  }

  set pc(pc: number) {
    this.pcCell[0] = pc;
  }

  /** The accrued floating-point exceptions. */
  get fflags(): number {
    return this.fcsrFields[0];
  }

  set fflags(flags: number) {
    this.fcsrFields[0] = flags & 0x1f;
  }

  /** The dynamic rounding mode. */
  get frm(): number {
    return this.fcsrFields[1];
  }

  set frm(mode: number) {
    this.fcsrFields[1] = mode & 7;
  }

  get fcsr(): number {
    return (this.frm << 5) | this.fflags;
  }

  set fcsr(value: number) {
    this.fflags = value;
    this.frm = value >> 5;
  }

  low32(register: number): number {
    return this.xHalves[2 * register];
  }

  high32(register: number): number {
    return this.xHalves[2 * register + 1];
  }

  setHalves(register: number, low: number, high: number): void {
    this.xHalves[2 * register] = low;
    this.xHalves[2 * register + 1] = high;
  }

  setSigned32(register: number, value: number): void {
    this.setHalves(register, value, value >> 31);
  }

  /** Sets a register to a whole number of magnitude below 2^53. */
  setNumber(register: number, value: number): void {
    this.setHalves(register, value, Math.floor(value / WORD));
  }

  /** Compares two registers as unsigned numbers. */
  below(left: number, right: number): boolean {
    if (this.high32(left) !== this.high32(right)) return this.high32(left) >>> 0 < this.high32(right) >>> 0;
    return this.low32(left) >>> 0 < this.low32(right) >>> 0;
  }

  /** `x[base] + offset`, exact unless it is wild. */
  address(base: number, offset: number): number {
    const sum = this.high32(base) * WORD + (this.low32(base) >>> 0) + offset;
    return sum >= 0 ? sum : sum + 2 ** 64;
  }

  /** The high half of `x[base] + offset`, given the low. */
  highOfSum(base: number, offset: number, low: number): number {
    return (this.high32(base) + (offset >> 31) + (low >>> 0 < this.low32(base) >>> 0 ? 1 : 0)) | 0;
  }

  exactAddress(base: number, offset: number): bigint {
    return BigInt.asUintN(64, this.x[base] + BigInt(offset));
  }

  /** Jumps to `x[base] + offset`, less its lowest bit. */
  jumpToRegister(base: number, offset: number): void {
    this.nextPc = this.address(base, offset) - ((this.low32(base) + offset) & 1);
    if (this.nextPc >= WILD) this.wildPc[0] = this.exactAddress(base, offset) & ~1n;
  }

  /** All 64 bits of the program counter, even after a wild jump. */
  get exactPc(): bigint {
    return this.pc >= WILD ? this.wildPc[0] : BigInt(this.pc);
  }

  set exactPc(pc: bigint) {
    this.wildPc[0] = pc;
    this.pc = Number(this.wildPc[0]);
  }
}
