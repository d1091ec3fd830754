/** Taint on trailing monitors. The rules, sources and sinks are those of taint on shadow memory. */
import type { Decoded } from '../../../isa/instruction.js';
import { DISCARD, X_NAMES } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import type { InputWitness } from '../../../machine/report/divergence.js';
import type { Attachment, Tool } from '../../../machine/hooks/tool.js';
import { instructionAt } from '../../../memory/code-cache.js';
import { memoryUseOf, type MemoryUse } from '../common/operands.js';
import { argumentsOf } from '../common/syscall-arguments.js';
import { Guest } from '../guest/guest.js';
import { NO_SITE, SITE_BITS, Sites } from '../guest/sites.js';
import { byInstruction } from '../resolve/by-instruction.js';
import type { Event } from '../resolve/event.js';
import type { Lifeguard, Registers } from '../resolve/lifeguard.js';
import { standIn } from '../resolve/stand-in.js';
import { Trailing, type TrailingOptions } from '../resolve/trailing.js';
import { Decisions } from './decisions.js';
import { flowOf } from './flow.js';
import { Inputs, NOT_INPUT, type InputRange, type Source } from './inputs.js';
import { CLEAN, labelOf } from './labels.js';
import { REGISTER_BYTES, TaintRegisters } from './registers.js';
import { isReached, provenanceOf, reportMisuse, sinkOf, type Misuse, type Sink } from './sinks.js';

export interface TrailingTaintOptions extends Partial<TrailingOptions> {
  readonly source?: Source;
}

/** A byte's metadata is its taint label, with the site of the store that put it there in the low bits. */
const SITES = 2 ** SITE_BITS;
export const taintOf = (metadata: number): number => Math.floor(metadata / SITES);

class VersionedRegisters extends TaintRegisters implements Registers {
  save(register: number): readonly number[] {
    return [...this.labelsOf(register), this.writers[register]];
  }

  restore(register: number, saved: readonly number[]): void {
    this.set(register, Int32Array.from(saved), REGISTER_BYTES, false, saved[REGISTER_BYTES]);
  }
}

/** What the rules need of an event: the values of `rs1` and `rs2` before it, or the input that it brings. */
class Operands {
  rs1 = 0;
  leftLow = 0;
  leftHigh = 0;
  rightLow = 0;
  rightHigh = 0;
  /** How many instructions its core had retired before it. */
  retired = 0;
  /** For the argument of a system call. */
  isPointer = false;
  firstInputByte = NOT_INPUT;

  low32(register: number): number {
    return register === this.rs1 ? this.leftLow : this.rightLow;
  }

  high32(register: number): number {
    return register === this.rs1 ? this.leftHigh : this.rightHigh;
  }
}

type TaintEvent = Event<Operands>;

const rulesOf = byInstruction((op) => ({ use: memoryUseOf(op), flow: flowOf(op), sink: sinkOf(op) }));

export class TrailingTaint implements Lifeguard<VersionedRegisters, Operands> {
  private readonly sites = new Sites();
  private readonly inputs: Inputs;
  private readonly trailing: Trailing<Operands>;
  /** By core, the halves of the integer registers before the instruction that is retiring. */
  private readonly before: Int32Array[];
  /** By core, whether the kernel has had those registers since. */
  private readonly isStale: boolean[] = [];
  private readonly hasFollowers: boolean;
  private readonly decisions: readonly Decisions[];
  /** By register, an instruction that reads it and does nothing else. */
  private readonly readers = X_NAMES.map((name) => standIn(`xori zero, ${name}, 0`));
  private readonly loaded = new Int32Array(REGISTER_BYTES);
  private readonly stored = new Int32Array(REGISTER_BYTES);

  constructor(
    private readonly machine: Machine,
    options: TrailingTaintOptions,
  ) {
    this.inputs = new Inputs(machine, options.source ?? 'all', this.sites);
    this.trailing = new Trailing(machine, 'taint', this, options);
    this.before = machine.chip.cpus.map(({ leader }) => leader.hart.xHalves.slice());
    this.hasFollowers = machine.chip.replicas.length > 1;
    this.decisions = machine.chip.cpus.map(({ leader }) => new Decisions(leader));
  }

  attach(): Attachment & InputWitness {
    const { inputs, trailing } = this;
    trailing.capture.onKernelAccess = ({ detail }, access) => {
      detail.firstInputByte = access.isWrite ? inputs.admit(access) : NOT_INPUT;
    };
    for (const { leader } of this.machine.chip.cpus) leader.beforeBlock.push(() => this.beginBlock(leader));
    trailing.capture.onSystemCall = (core) => this.logArguments(core);
    this.machine.hooks.kernel.entering.add(({ index }) => (this.isStale[index] = true));
    const contextSwitch = ({ core }: { core: number }): void => {
      for (const range of inputs.admitArguments(core)) this.logInput(core, range);
    };
    return {
      ...trailing.attachment({
        probes: [{ contextSwitch }],
        statistics: () => ({ inputBytes: inputs.totalBytes }),
      }),
      inputBehind: ({ pair, retired, pc }, register) => {
        const found = this.decisions[pair].find(retired, pc, register);
        return found
          ? provenanceOf(Guest.of(this.machine), inputs, { ...found, writer: this.sites.trace(found.writer) })
          : [];
      },
    };
  }

  newRegisters(): VersionedRegisters {
    return new VersionedRegisters();
  }

  newDetail(): Operands {
    return new Operands();
  }

  capture({ op, kind, detail, destination }: TaintEvent, { index, hart, retired }: Core): void {
    if (op === undefined) return;
    const before = this.before[index];
    detail.retired = retired[0] - (kind === 'instruction' ? 1 : 0);
    detail.rs1 = op.rs1;
    detail.leftLow = before[2 * op.rs1];
    detail.leftHigh = before[2 * op.rs1 + 1];
    detail.rightLow = before[2 * op.rs2];
    detail.rightHigh = before[2 * op.rs2 + 1];
    if (destination >= DISCARD) return;
    before[2 * destination] = hart.low32(destination);
    before[2 * destination + 1] = hart.high32(destination);
  }

  propagate(event: TaintEvent, registers: VersionedRegisters, bytes: Float64Array): void {
    const { op, kind } = event;
    if (op === undefined) return event.writes ? this.admit(event, bytes) : this.checkCode(event, bytes);
    const { use, flow, sink } = rulesOf(op);
    if (kind === 'tool')
      return this.check(event, registers, op.rs1, event.detail.isPointer ? 'call' : undefined);
    if (sink && kind !== 'transfer') this.check(event, registers, op.rs1, sink);
    if (op.instruction.unit === 'branch') {
      this.check(event, registers, op.rs1, undefined);
      this.check(event, registers, op.rs2, undefined);
    }
    if (kind === 'fault') return;
    if (use && event.sizeBytes > 0) this.access(event, op, use, registers, bytes);
    flow?.(registers, event.detail);
  }

  private beginBlock({ index, hart, replica: { space } }: Core): void {
    if (this.isStale[index]) this.before[index].set(hart.xHalves);
    this.isStale[index] = false;
    // Only code in a writable page can have come from input, and each of its instructions is a block.
    const op = space.isWritable(hart.pc) ? instructionAt(space, hart.pc) : undefined;
    const { capture } = this.trailing;
    if (op) capture.perform(capture.log(index, 'tool'), op.pc, op.lengthBytes, 'read');
  }

  private logArguments(core: Core): void {
    for (const { register, kind } of argumentsOf(core.hart)) {
      const event = this.trailing.capture.log(core.index, 'tool', this.readers[register]);
      this.capture(event, core);
      event.detail.isPointer = kind === 'pointer';
    }
  }

  private logInput(core: number, { address, sizeBytes, first }: InputRange): void {
    const { capture } = this.trailing;
    for (let done = 0; done < sizeBytes; done += REGISTER_BYTES) {
      const event = capture.log(core, 'tool');
      event.detail.firstInputByte = first + done;
      capture.perform(event, address + done, Math.min(REGISTER_BYTES, sizeBytes - done), 'write');
    }
  }

  private admit(event: TaintEvent, bytes: Float64Array): void {
    const first = event.detail.firstInputByte;
    const site = first === NOT_INPUT || event.kind === 'tool' ? NO_SITE : this.sites.of(event.thread, event);
    for (let i = 0; i < event.sizeBytes; i++)
      bytes[i] = first === NOT_INPUT ? CLEAN : labelOf(first + i) * SITES + site;
  }

  /** A register decides where the instruction goes, what it accesses or what it asks of the kernel. */
  private check(
    event: TaintEvent,
    registers: VersionedRegisters,
    register: number,
    sink: Sink | undefined,
  ): void {
    if (registers.tainted[register] === 0) return;
    const { leftLow, leftHigh, retired } = event.detail;
    // Only a divergence looks these up.
    if (this.hasFollowers) this.decisions[event.core].note(retired, event.pc, register, registers);
    if (!sink || !isReached(sink, registers, register)) return;
    const address = BigInt.asUintN(
      64,
      (BigInt(leftHigh) << 32n) + BigInt((leftLow >>> 0) + (event.op?.imm ?? 0)),
    );
    this.report(event, { sink, address, labels: registers.labelsOf(register) }, registers.writers[register]);
  }

  private checkCode(event: TaintEvent, bytes: Float64Array): void {
    const metadata = event.kind === 'tool' ? [...bytes.subarray(0, event.sizeBytes)] : [];
    const tainted = metadata.find((each) => each !== CLEAN);
    if (tainted) this.report(event, { sink: 'code', labels: metadata.map(taintOf) }, tainted % SITES);
  }

  private access(
    event: TaintEvent,
    op: Decoded,
    use: MemoryUse,
    registers: VersionedRegisters,
    bytes: Float64Array,
  ): void {
    const { loaded, stored } = this;
    const { reads, writes, sizeBytes } = event;
    let found = CLEAN;
    for (let i = sizeBytes - 1; reads && i >= 0; i--) {
      loaded[i] = bytes[i] === CLEAN ? CLEAN : taintOf(bytes[i]);
      found = bytes[i] || found;
    }
    if (writes) {
      registers.store(use, stored, loaded);
      let site = NO_SITE;
      if (registers.tainted[use.source] || found !== CLEAN)
        site = registers.keepsWriter(use, op.rs1)
          ? registers.writers[use.source]
          : this.sites.of(event.thread, event);
      for (let i = 0; i < sizeBytes; i++) bytes[i] = stored[i] === CLEAN ? CLEAN : stored[i] * SITES + site;
    }
    if (found !== CLEAN) registers.load(use, loaded, found % SITES);
    else if (reads) registers.clear(use.destination);
  }

  private report(
    { trace, thread, core, readyAt }: TaintEvent,
    misuse: Pick<Misuse, 'sink' | 'address' | 'labels'>,
    writer: number,
  ): void {
    reportMisuse(this.machine, this.inputs, {
      ...misuse,
      trace,
      thread,
      core,
      cycle: readyAt,
      writer: this.sites.trace(writer),
    });
  }
}

export function trailingTaint(options: TrailingTaintOptions = {}): Tool {
  return {
    name: 'taint',
    needsInterpreter: true,
    attach: (machine) => new TrailingTaint(machine, options).attach(),
  };
}
