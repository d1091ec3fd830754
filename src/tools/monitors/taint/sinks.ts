/** The uses of input that are reported, and the findings that they give. */
import { hex } from '../../../common/text.js';
import type { Decoded } from '../../../isa/instruction.js';
import type { FindingNote } from '../../../machine/findings.js';
import type { Machine } from '../../../machine/machine.js';
import { pageFloor } from '../../../memory/address-space.js';
import { memoryUseOf } from '../common/operands.js';
import { traceKey, type Trace } from '../guest/call-stack.js';
import { sourceNameOf } from '../guest/data-names.js';
import { Guest } from '../guest/guest.js';
import type { Inputs } from './inputs.js';
import type { TaintRegisters } from './registers.js';

const WORDING = {
  jump: 'jump to an address that came from input',
  load: 'load through a pointer that came from input',
  store: 'store through a pointer that came from input',
  call: 'system call with a pointer that came from input',
  code: 'execution of code that came from input',
};
export type Sink = keyof typeof WORDING;

/** What an instruction uses `rs1` for, if that is a sink. */
export function sinkOf(op: Decoded): Sink | undefined {
  if (op.instruction.name === 'jalr') return 'jump';
  const kind = memoryUseOf(op)?.kind;
  return kind && (kind === 'load' || kind === 'lr' ? 'load' : 'store');
}

/** Programs index tables with input all the time, so a data pointer must hold input itself to count. */
export function isReached(sink: Sink, taint: TaintRegisters, register: number): boolean {
  return sink === 'jump' ? taint.tainted[register] !== 0 : taint.holdsCopy(register);
}

export interface Misuse {
  readonly sink: Sink;
  readonly trace: Trace;
  readonly thread: number;
  readonly core: number;
  readonly cycle: number;
  /** Where the jump or access goes, if that is known. */
  readonly address?: number | bigint;
  /** Those of the pointer or the instruction, lowest byte first. */
  readonly labels: readonly number[];
  /** The store that put it where it was loaded from, if that is known. */
  readonly writer?: Trace;
}

/** Which input a value holds, where that was read, and what put it in place. */
export function provenanceOf(
  guest: Guest,
  inputs: Inputs,
  { labels, writer }: Pick<Misuse, 'labels' | 'writer'>,
): FindingNote[] {
  const stored = writer && { message: 'The store that put it there:', backtrace: guest.backtrace(writer) };
  const notes = inputs.describe(labels).map(({ message, trace }) => ({
    message,
    ...(trace && { backtrace: guest.backtrace(trace) }),
  }));
  if (!stored) return notes;
  const isDirect = notes.some(({ backtrace }) => backtrace?.[0].pc === stored.backtrace[0].pc);
  return [...notes, isDirect ? { message: 'That call itself put it there.' } : stored];
}

export function reportMisuse(machine: Machine, inputs: Inputs, misuse: Misuse): void {
  const { sink, trace, thread, core, cycle, address } = misuse;
  // Injected code is one finding, however many instructions it has.
  const place = sink === 'code' ? pageFloor(trace.pc) : traceKey(trace);
  machine.findings.add('taint', `tainted-${sink}`, place, () => {
    const guest = Guest.of(machine);
    const symbol = address === undefined ? undefined : guest.places.locate('leader', Number(address))?.symbol;
    const target =
      address === undefined ? '' : `: ${hex(address)}${symbol ? `, in ${sourceNameOf(symbol)}` : ''}`;
    return {
      message: WORDING[sink] + target,
      thread,
      core,
      cycle,
      ...(address !== undefined && { address: hex(address) }),
      backtrace: guest.backtrace(trace),
      notes: provenanceOf(guest, inputs, misuse),
    };
  });
}
