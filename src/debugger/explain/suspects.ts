/** Which value a walk follows: at the alarm or crash, and at an instruction that has two operands. */
import { hex } from '../../common/text.js';
import type { Decoded } from '../../isa/instruction.js';
import { A0, A7, X_NAMES, ZERO } from '../../isa/registers.js';
import { instructionAt } from '../../memory/code-cache.js';
import { isCall, isReturn } from '../../os/loader/prologue.js';
import { SYSCALLS } from '../../os/syscalls/table.js';
import { MAX_COPY_BYTES } from '../../os/user-memory.js';
import type { Timeline } from '../timeline/timeline.js';

/** Floating-point registers are numbered from here. */
export const FLOAT = 64;

/** Some bytes of a thread's register, or of memory. */
export type Holder =
  | {
      readonly thread: number;
      readonly register: number;
      readonly offset: number;
      readonly sizeBytes: number;
    }
  | { readonly address: number; readonly sizeBytes: number };

export const wholeRegister = (thread: number, register: number): Holder => ({
  thread,
  register,
  offset: 0,
  sizeBytes: 8,
});

export function destinationOf({ instruction: { operands }, rd }: Decoded): number | undefined {
  return operands.includes('rd') ? rd : operands.includes('fd') ? FLOAT + rd : undefined;
}

export function sourcesOf({ instruction: { operands }, rs1, rs2 }: Decoded): number[] {
  const all = { rs1, rs2, fs1: FLOAT + rs1, fs2: FLOAT + rs2 };
  return Object.entries(all).flatMap(([name, register]) =>
    register !== ZERO && (operands as readonly string[]).includes(name) ? register : [],
  );
}

export class Suspects {
  constructor(private readonly timeline: Timeline) {}

  value(thread: number, register: number, replica = 0): bigint {
    const registers = this.timeline.registers(thread, Math.min(replica, this.timeline.stage.replicas - 1));
    return (register >= FLOAT ? registers?.f[register - FLOAT] : registers?.x[register]) ?? 0n;
  }

  /** With one replica, any address of mapped memory passes for one. */
  isSound(leader: bigint, follower: bigint): boolean {
    const { machine, replicas } = this.timeline.stage;
    if (!machine.chip.spaces[0].mappingAt(Number(leader))) return false;
    return replicas === 1 || machine.settings.layout.offsets.correspond(leader, follower);
  }

  /** Whether the word of memory around an address holds a sound pointer. */
  holdsPointer(thread: number, address: number): boolean {
    const [leader, follower] = this.inBoth(thread, address - (address % 8), 8);
    return Boolean(leader && follower && this.isSound(leader.readBigUInt64LE(), follower.readBigUInt64LE()));
  }

  /** A derived value comes before data, and data before a sound pointer. Of two alike, the larger made more of the result. */
  worst(thread: number, registers: readonly number[]): number | undefined {
    const ranked = registers.map((register) => {
      const [leader, follower] = [0, 1].map((replica) => this.value(thread, register, replica));
      const rank = leader === follower ? 1 : this.isSound(leader, follower) ? 0 : 2;
      return { register, rank, size: Math.abs(Number(BigInt.asIntN(64, leader))) };
    });
    return ranked.sort((a, b) => b.rank - a.rank || b.size - a.size).at(0)?.register;
  }

  /** What the thread's next instruction is about to misuse, and a sentence on that. */
  misused(thread: number): { holder?: Holder; message: string } {
    const { machine, recording } = this.timeline.stage;
    const { divergence, crash } = recording.report;
    const op = instructionAt(machine.chip.spaces[0], Number(this.timeline.registers(thread)?.pc));
    if (!op || (crash && !crash.cause))
      return { message: `The thread gets ${crash?.signal ?? 'an alarm'} here.` };
    const { unit, name } = op.instruction;
    const call = SYSCALLS.get(Number(this.value(thread, A7)))?.name ?? 'A system call';
    if (divergence?.kind === 'syscall-data') return this.differing(thread, call);

    const corrupted = divergence?.registers
      .filter((each) => each.corrupted)
      .map((each) => X_NAMES.indexOf(each.name));
    const decides = name === 'ecall' ? (corrupted ?? []) : sourcesOf(op);
    const usesAddress = ['load', 'store', 'atomic', 'jump'].includes(unit);
    const register = usesAddress ? op.rs1 : this.worst(thread, decides);
    if (register === undefined) return { message: 'This instruction depends on no register.' };
    const jump = isReturn(op) ? 'The function returns to' : isCall(op) ? 'A call goes to' : 'A jump goes to';
    const uses: Partial<Record<string, string>> = {
      jump,
      load: 'A load goes through',
      store: 'A store goes through',
      atomic: 'An atomic access goes through',
      system: `${call} is given`,
    };
    const message = `${uses[unit] ?? 'The replicas disagree on'} ${this.shown(thread, register)}.`;
    return { holder: wholeRegister(thread, register), message };
  }

  /** Such as "0x41, in a5". */
  shown(thread: number, register: number): string {
    return `${hex(this.value(thread, register))}, in ${X_NAMES[register] ?? `f${register - FLOAT}`}`;
  }

  /** The first byte that differs in what a call such as `write` is given. */
  private differing(thread: number, call: string): { holder?: Holder; message: string } {
    const [start, length] = [1, 2].map((argument) => Number(this.value(thread, A0 + argument)));
    const [leader, follower] = this.inBoth(thread, start, Math.min(length, MAX_COPY_BYTES));
    const index = leader && follower ? leader.findIndex((byte, at) => byte !== follower[at]) : -1;
    if (index < 0) return { message: `${call} is given memory that differs between the replicas.` };
    const message = `${call} is given bytes that differ between the replicas, from ${hex(start + index)} on.`;
    return { holder: { address: start + index, sizeBytes: 1 }, message };
  }

  private inBoth(thread: number, address: number, length: number): (Buffer | undefined)[] {
    const { machine, replicas } = this.timeline.stage;
    return [0, replicas - 1].map((replica) => {
      const at = replica === 0 ? address : machine.settings.layout.offsets.toFollower(address);
      const bytes = this.timeline.read(thread, replica, at, length);
      return bytes && Buffer.from(bytes);
    });
  }
}
