/**
 * What a visit to the kernel means to a debugger. A recording holds only its effects, so the system call behind a write,
 * its place in the input, and the delivery of a signal are worked out from the threads' registers.
 */
import { A0, A7, RA, SP } from '../../isa/registers.js';
import { registersIn, type Registers } from '../../machine/registers.js';
import type { AddressSpace } from '../../memory/address-space.js';
import { SYSCALLS } from '../../os/syscalls/table.js';
import type { Effect } from '../../tools/recorders/inputs/visit.js';
import type { ReplayCore } from '../../tools/recorders/replay/replay-core.js';
import type { Stage } from '../../tools/recorders/replay/stage.js';

/** The calls that take input from the descriptor in their first argument, into one buffer or several. */
const PLAIN_READS = ['read', 'pread64', 'recvfrom'];
const VECTOR_READS = ['readv', 'preadv'];
const MAX_VECTORS = 1024;
const MSG_PEEK = 2n;

export interface Call {
  readonly thread: number;
  readonly name: string;
  readonly args: readonly bigint[];
}

/** Bytes that the kernel read or wrote, at the leader's address. */
export interface Copy {
  readonly thread: number;
  readonly call: Call | undefined;
  readonly isWrite: boolean;
  readonly address: number;
  readonly sizeBytes: number;
  /** For input: where its first byte is among all that the descriptor has given, or in the file for `pread`. */
  readonly input?: { readonly descriptor: number; readonly offset: number };
}

export interface Visit {
  readonly copies: readonly Copy[];
  /** The thread that leaves the kernel, with the leader's registers as it brought them, and as they are now. */
  readonly resumed?: {
    readonly thread: number;
    readonly call: Call | undefined;
    readonly before: Registers;
    readonly after: Registers;
    /** The signal whose handler it is about to run. */
    readonly signal: number | undefined;
  };
}

/** A thread that the kernel has just sent to a handler has the signal in a0, its frame in a1, and the way back in ra. */
export function signalBeingHandled(space: AddressSpace, { x }: Registers): number | undefined {
  const isHandler = x[A0 + 1] === x[SP] && space.mappingAt(Number(x[RA]))?.backing.name === '[sigreturn]';
  return isHandler ? Number(x[A0]) : undefined;
}

export class Visits {
  /** By thread, the calls that have yet to return. */
  private calls = new Map<number, Call>();
  /** By descriptor, how many bytes it has given. */
  private taken = new Map<number, number>();
  private readonly space: AddressSpace;

  constructor(private readonly stage: Stage) {
    this.space = stage.machine.chip.spaces[0];
  }

  save(): () => void {
    const [calls, taken] = [new Map(this.calls), new Map(this.taken)];
    return () => void Object.assign(this, { calls: new Map(calls), taken: new Map(taken) });
  }

  /** Makes the core's next visit, which must be due. */
  make(core: ReplayCore): Visit {
    const { kernel } = this.stage;
    const { hart } = core.cores[0];
    const arriving = kernel.threadOn(core.index)?.index;
    if (arriving !== undefined && core.arrival?.kind === 'syscall') this.begin(arriving, hart.xUnsigned);
    const effects: Effect[] = [];
    kernel.onEffect = (effect) => effects.push(effect);
    core.visit();

    const thread = kernel.threadOn(core.index)?.index;
    const suspects = [arriving, thread].filter((each) => each !== undefined);
    const copies = effects.flatMap((effect) => this.copyOf(effect, suspects) ?? []);
    for (const effect of effects) if (effect.kind === 'exit') this.calls.delete(effect.thread);
    const saved = thread === undefined ? undefined : kernel.registers.states.get(thread);
    if (thread === undefined || !saved) return { copies };
    const [call, before, after] = [this.calls.get(thread), registersIn(saved[0]), registersIn(hart.state)];
    this.calls.delete(thread);
    const signal = before.x[SP] === after.x[SP] ? undefined : signalBeingHandled(this.space, after);
    return { copies, resumed: { thread, call, before, after, signal } };
  }

  private begin(thread: number, x: BigUint64Array): void {
    const name = SYSCALLS.get(Number(x[A7]))?.name ?? `system call ${x[A7]}`;
    this.calls.set(thread, { thread, name, args: [...x.subarray(A0, A0 + 6)] });
    if (name === 'close') this.taken.delete(Number(x[A0]));
  }

  private copyOf(effect: Effect, suspects: readonly number[]): Copy | undefined {
    if ((effect.kind !== 'read' && effect.kind !== 'write') || effect.replica !== 0) return undefined;
    const [address, isWrite] = [effect.start, effect.kind === 'write'];
    const sizeBytes = effect.kind === 'read' ? effect.end - address : (effect.bytes?.length ?? 0);
    // One visit may finish the calls of several threads.
    const calls = [...suspects.flatMap((thread) => this.calls.get(thread) ?? []), ...this.calls.values()];
    const reader = isWrite ? calls.find((call) => this.placeInBuffers(call, address) >= 0) : undefined;
    const call = reader ?? calls.find(({ args }) => args.includes(BigInt(address)));
    const thread = call?.thread ?? suspects.at(0) ?? 0;
    const copy = { thread, call: call ?? this.calls.get(thread), isWrite, address, sizeBytes };
    if (!reader) return copy;

    const { name, args } = reader;
    const descriptor = Number(args[0]);
    if (name.startsWith('p'))
      return {
        ...copy,
        input: { descriptor, offset: Number(args[3]) + this.placeInBuffers(reader, address) },
      };
    const offset = this.taken.get(descriptor) ?? 0;
    if (name !== 'recvfrom' || !(args[3] & MSG_PEEK)) this.taken.set(descriptor, offset + sizeBytes);
    return { ...copy, input: { descriptor, offset } };
  }

  /** How far an address is into the buffers of a call that takes input, or -1. */
  private placeInBuffers({ name, args }: Call, address: number): number {
    let [, list, count] = args.map(Number);
    if (PLAIN_READS.includes(name)) return address >= list && address < list + count ? address - list : -1;
    if (name === 'recvmsg') [list, count] = [this.word(list + 16), this.word(list + 24)];
    else if (!VECTOR_READS.includes(name)) return -1;
    for (let index = 0, passed = 0; index < Math.min(count, MAX_VECTORS); index++) {
      const [start, length] = [this.word(list + 16 * index), this.word(list + 16 * index + 8)];
      if (address >= start && address < start + length) return passed + address - start;
      passed += length;
    }
    return -1;
  }

  private word(address: number): number {
    const bytes = this.space.peek(address, 8);
    return bytes ? Number(Buffer.from(bytes).readBigUInt64LE()) : 0;
  }
}
