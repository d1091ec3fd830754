/**
 * One hop back along a value's trail: from what holds it now to the instruction or system call that put it there. The
 * timeline is left just before that. Only the flow of data is followed, and not that of control.
 */
import { hex } from '../../common/text.js';
import type { Decoded } from '../../isa/instruction.js';
import type { Registers } from '../../machine/registers.js';
import { instructionAt } from '../../memory/code-cache.js';
import { accessOf } from '../access.js';
import type { Timeline } from '../timeline/timeline.js';
import type { Copy, Visit } from '../timeline/visits.js';
import { describeInput, type ExplainedStep, type InputBytes } from './explanation.js';
import { FLOAT, destinationOf, sourcesOf, wholeRegister, type Holder, type Suspects } from './suspects.js';

type InRegister = Extract<Holder, { register: number }>;
type InMemory = Extract<Holder, { address: number }>;

export interface Hop {
  readonly thread: number;
  /** Arithmetic is followed without a word. */
  readonly step?: Pick<ExplainedStep, 'kind' | 'message'>;
  /** Where the value was before. */
  readonly from?: Holder;
  /** For a write: whether a sound pointer was there, and the parts of the value that it did not write. */
  readonly replacesPointer?: boolean;
  readonly rest?: readonly InMemory[];
  readonly input?: InputBytes;
}

const bytesAt = ({ address, sizeBytes }: InMemory): string =>
  `${sizeBytes} byte${sizeBytes === 1 ? '' : 's'} at ${hex(address)}`;

export class Trail {
  constructor(
    private readonly timeline: Timeline,
    private readonly suspects: Suspects,
  ) {}

  /** Undefined if nothing has written it. */
  hop(holder: Holder): Promise<Hop | undefined> {
    return 'register' in holder ? this.intoRegister(holder) : this.intoMemory(holder);
  }

  private async intoRegister(holder: InRegister): Promise<Hop | undefined> {
    const { thread, register } = holder;
    const of = ({ x, f }: Registers): bigint => (register >= FLOAT ? f[register - FLOAT] : x[register]);
    const hit = await this.timeline.backward<Decoded | string>({
      instruction: (runner, op) => (runner === thread && destinationOf(op) === register ? op : undefined),
      visit: ({ resumed }) =>
        resumed?.thread === thread && of(resumed.before) !== of(resumed.after)
          ? (resumed.call?.name ?? 'the kernel')
          : undefined,
    });
    if (!hit) return undefined;
    const op = hit.reason;
    if (typeof op === 'string') return { thread, step: { kind: 'origin', message: `It comes from ${op}.` } };

    const access = accessOf(op);
    if (access) {
      const offset = holder.offset < access.sizeBytes ? holder.offset : 0;
      const address = Number(BigInt.asUintN(64, this.suspects.value(thread, op.rs1) + op.imm64)) + offset;
      const from = { address, sizeBytes: Math.min(holder.sizeBytes, access.sizeBytes - offset) };
      return { thread, from, step: { kind: 'load', message: `It is loaded from the ${bytesAt(from)}.` } };
    }
    const sources = op.instruction.unit === 'jump' ? [] : sourcesOf(op);
    const source = this.suspects.worst(thread, sources);
    if (source === undefined)
      return { thread, step: { kind: 'origin', message: 'The program makes it here.' } };
    const isMove = sources.length === 1 && op.imm === 0;
    return { thread, from: isMove ? { ...holder, register: source } : wholeRegister(thread, source) };
  }

  private async intoMemory(holder: InMemory): Promise<Hop | undefined> {
    const end = holder.address + holder.sizeBytes;
    const overlaps = (address: number, sizeBytes: number): boolean =>
      address < end && holder.address < address + sizeBytes;
    const hit = await this.timeline.backward<Copy | Omit<Copy, 'call'>>({
      access: (thread, address, sizeBytes, isWrite) =>
        isWrite && overlaps(address, sizeBytes) ? { thread, address, sizeBytes, isWrite } : undefined,
      visit: ({ copies }: Visit) =>
        copies.findLast((copy) => copy.isWrite && overlaps(copy.address, copy.sizeBytes)),
    });
    if (!hit) return undefined;
    const write = hit.reason;
    const { thread } = write;
    const [first, after] = [
      Math.max(write.address, holder.address),
      Math.min(write.address + write.sizeBytes, end),
    ];
    const [offset, sizeBytes] = [first - write.address, after - first];
    const rest = [
      { address: holder.address, sizeBytes: first - holder.address },
      { address: after, sizeBytes: end - after },
    ].filter((part) => part.sizeBytes > 0);
    const hop = { thread, rest, replacesPointer: this.suspects.holdsPointer(thread, first) };
    const over = hop.replacesPointer ? ', over a pointer' : '';

    if ('call' in write) {
      const start = (write.input?.offset ?? 0) + offset;
      const input = write.input && {
        descriptor: write.input.descriptor,
        first: start,
        last: start + sizeBytes - 1,
      };
      const taken = input ? ` The value has ${describeInput(input)}.` : '';
      const message = `${write.call ? `The system call ${write.call.name}` : 'The kernel'} writes ${bytesAt(write)}${over}.${taken}`;
      return { ...hop, input, step: { kind: 'syscall', message } };
    }
    const op = instructionAt(
      this.timeline.stage.machine.chip.spaces[0],
      Number(this.timeline.registers(thread)?.pc),
    );
    const register = (op?.rs2 ?? 0) + (op?.instruction.operands.includes('fs2') ? FLOAT : 0);
    const message = `A store writes ${bytesAt(write)}${over}, from ${this.suspects.shown(thread, register)}.`;
    const from = register === 0 ? undefined : { thread, register, offset, sizeBytes };
    return { ...hop, from, step: { kind: 'store', message } };
  }
}
