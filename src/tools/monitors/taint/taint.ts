/** Dynamic information-flow tracking on shadow memory: it follows input, and reports where it is used as an address. */
import type { Decoded } from '../../../isa/instruction.js';
import type { Core } from '../../../chip/core.js';
import type { FindingNote } from '../../../machine/findings.js';
import type { KernelAccessEvent } from '../../../machine/hooks/probe.js';
import type { Decision, InputWitness } from '../../../machine/report/divergence.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
import { overwritesWhatItStores } from '../common/operands.js';
import { argumentsOf } from '../common/syscall-arguments.js';
import type { CallStack } from '../guest/call-stack.js';
import { NO_SITE } from '../guest/sites.js';
import type { Plane } from '../shadow/layout.js';
import {
  inSequence,
  type Access,
  type Carried,
  type Instrumentation,
  type ShadowMonitor,
} from '../shadow/monitor.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import { Decisions } from './decisions.js';
import { flowOf } from './flow.js';
import { Inputs, NOT_INPUT, type InputRange, type Source } from './inputs.js';
import { CLEAN, labelOf } from './labels.js';
import { TaintRegisters } from './registers.js';
import { isReached, provenanceOf, reportMisuse, sinkOf, type Misuse, type Sink } from './sinks.js';

export class Taint implements ShadowMonitor {
  /** The hardware needs a bit for each byte. Labels and writers only serve reports, and are not charged for. */
  readonly planes: readonly Plane[] = [{ compact: true, onLoad: 'read', onStore: 'write' }];
  readonly followsRegisters = true;
  private readonly labels: Carried;
  private readonly writers: Carried;
  private readonly inputs: Inputs;
  private readonly decisions: readonly Decisions[];
  private readonly threads: TaintRegisters[] = [];
  private registers = new TaintRegisters();
  private stack: CallStack;

  constructor(
    private readonly memory: ShadowMemory,
    source: Source,
  ) {
    const { machine, sites, guest } = memory;
    this.labels = memory.carry();
    this.writers = memory.carry(this.labels);
    this.inputs = new Inputs(machine, source, sites);
    this.decisions = machine.chip.cpus.map(({ leader }) => new Decisions(leader));
    this.stack = guest.stackOf(0);
  }

  attach(): Attachment & InputWitness {
    return {
      ...this.memory.add(this, () => ({ inputBytes: this.inputs.totalBytes })),
      probes: [
        {
          kernelAccess: (event) => this.kernelAccess(event),
          contextSwitch: ({ core }) => {
            for (const range of this.inputs.admitArguments(core)) this.label(range, NO_SITE);
          },
        },
      ],
      inputBehind: (decision, register) => this.inputBehind(decision, register),
    };
  }

  select(thread: number): void {
    this.registers = this.threads[thread] ??= new TaintRegisters();
    this.stack = this.memory.guest.stackOf(thread);
  }

  registersReplaced(): void {
    this.registers.clearAll();
  }

  instrument(op: Decoded): Instrumentation | undefined {
    const flow = overwritesWhatItStores(op) ? undefined : flowOf(op);
    const propagate: Instrumentation | undefined = flow && ((hart) => flow(this.registers, hart));
    return [this.checkCode(op), this.checkOperands(op), propagate].reduce(inSequence);
  }

  retired(access: Access): void {
    const { registers } = this;
    const { use, base, sizeBytes } = access;
    if (!access.stores) return;
    registers.store(use, access.stored[this.labels.slot], access.loaded[this.labels.slot]);
    let writer = NO_SITE;
    if (registers.tainted[use.source] || use.kind === 'amo') {
      const isSpill = registers.keepsWriter(use, base);
      writer = isSpill ? registers.writers[use.source] : this.memory.sites.at(this.stack, access.pc);
    }
    const writers = access.stored[this.writers.slot];
    for (let byte = 0; byte < sizeBytes; byte++) writers[byte] = writer;
    if (use.kind === 'sc') registers.clear(use.destination);
  }

  shadow({ loads, use, loaded, stored, sizeBytes }: Access): void {
    if (!loads) return;
    const labels = loaded[this.labels.slot];
    if (use.kind === 'amo') this.registers.store(use, stored[this.labels.slot], labels);
    let first = 0;
    while (first < sizeBytes && labels[first] === CLEAN) first++;
    if (first === sizeBytes) this.registers.clear(use.destination);
    else this.registers.load(use, labels, loaded[this.writers.slot][first]);
  }

  private checkCode({ pc, lengthBytes }: Decoded): Instrumentation | undefined {
    const labels = new Int32Array(lengthBytes);
    if (this.labels.map.read(pc, lengthBytes, labels) === CLEAN) return undefined;
    const writer = this.memory.sites.trace(this.writers.map.get(pc));
    return (_, core) => this.report(core, pc, { sink: 'code', labels: [...labels], writer });
  }

  /** Looks at the registers that decide where an instruction goes, what it accesses or what it asks of the kernel. */
  private checkOperands(op: Decoded): Instrumentation | undefined {
    const { rs1, rs2, instruction } = op;
    const sink = sinkOf(op);
    if (sink) {
      return (_, core) => {
        if (this.registers.tainted[rs1]) this.check(core, op, rs1, sink);
      };
    }
    if (instruction.unit === 'branch') {
      return (_, core) => {
        if (this.registers.tainted[rs1]) this.check(core, op, rs1, undefined);
        if (this.registers.tainted[rs2]) this.check(core, op, rs2, undefined);
      };
    }
    if (instruction.name !== 'ecall') return undefined;
    return (hart, core) => {
      for (const { register, kind } of argumentsOf(hart))
        if (this.registers.tainted[register])
          this.check(core, op, register, kind === 'pointer' ? 'call' : undefined);
    };
  }

  private check(core: Core, op: Decoded, register: number, sink: Sink | undefined): void {
    const { registers } = this;
    const isNew = this.decisions[core.index].note(core.retired[0], op.pc, register, registers);
    if (!isNew || !sink || !isReached(sink, registers, register)) return;
    const address = core.hart.exactAddress(register, op.imm);
    const writer = this.memory.sites.trace(registers.writers[register]);
    this.report(core, op.pc, { sink, address, labels: registers.labelsOf(register), writer });
  }

  private report(core: Core, pc: number, misuse: Omit<Misuse, 'trace' | 'thread' | 'core' | 'cycle'>): void {
    const { thread, top } = this.stack;
    const moment = { trace: { pc, caller: top }, thread, core: core.index, cycle: core.cycles };
    reportMisuse(this.memory.machine, this.inputs, { ...misuse, ...moment });
  }

  private kernelAccess(event: KernelAccessEvent): void {
    const { replica, isWrite, address, sizeBytes, thread, pc } = event;
    if (replica !== 'leader' || !isWrite) return;
    const first = this.inputs.admit(event);
    if (first === NOT_INPUT) return this.labels.map.fill(address, sizeBytes, CLEAN);
    this.label({ address, sizeBytes, first }, this.memory.sites.at(this.memory.guest.stackOf(thread), pc));
  }

  private label({ address, sizeBytes, first }: InputRange, writer: number): void {
    for (let byte = 0; byte < sizeBytes; byte++) this.labels.map.set(address + byte, labelOf(first + byte));
    this.writers.map.fill(address, sizeBytes, writer);
  }

  private inputBehind({ pair, retired, pc }: Decision, register: number): FindingNote[] {
    const { guest, sites } = this.memory;
    const found = this.decisions[pair].find(retired, pc, register);
    return found ? provenanceOf(guest, this.inputs, { ...found, writer: sites.trace(found.writer) }) : [];
  }
}
