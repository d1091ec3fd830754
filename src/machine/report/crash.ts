/** What a report says about a guest that a signal killed, alike in both replicas. */
import { basename } from 'node:path';
import type { Decoded } from '../../isa/instruction.js';
import { EXECUTE } from '../../memory/address-space.js';
import { instructionAt } from '../../memory/code-cache.js';
import { isCall, isReturn } from '../../os/loader/prologue.js';
import type { Ending } from '../../os/process.js';
import { signalName } from '../../os/signals/numbers.js';
import type { Machine } from '../machine.js';
import type { BacktraceFrame, CodePlace, Places } from './places.js';

const HISTORY_INSTRUCTIONS = 12;

export interface CrashReport extends CodePlace {
  readonly signal: string;
  readonly thread: number;
  /** For a fault: what the instruction did. */
  readonly cause: string | null;
  /** Innermost first. If the thread has jumped out of the code, the jump comes second. */
  readonly backtrace: readonly BacktraceFrame[];
  /** The last instructions that it retired, oldest first. Mode `single` keeps none, and an older recording has none. */
  readonly history?: readonly CodePlace[];
  /** The jump that took it out of the code, if one did, and one plain sentence on that. It may hold a symbol. */
  readonly jump?: CodePlace | null;
  readonly summary?: string | null;
}

export function reportCrash(
  { chip }: Machine,
  places: Places,
  ending: Extract<Ending, { kind: 'signalled' }>,
): CrashReport {
  const { info, thread, pair } = ending;
  const { hart, flight, retired, replica } = chip.cpus[pair].leader;
  const fetch = (pc: number): Decoded | undefined => instructionAt(replica.space, pc);
  const history = flight?.rewind(retired[0], fetch).history.slice(-HISTORY_INSTRUCTIONS) ?? [];
  const last = history.at(-1);
  const isAstray = last?.instruction.unit === 'jump' && !replica.space.permits(hart.pc, 2, EXECUTE);
  const place = places.code('leader', hart.exactPc);
  const calls =
    isAstray && flight
      ? places.backtrace('leader', flight.rewind(retired[0] - 1, fetch).hart, last.pc)
      : undefined;
  const jump = isAstray ? places.code('leader', last.pc) : null;
  return {
    signal: signalName(info.signal),
    thread: thread.index,
    cause: info.cause ?? null,
    ...place,
    backtrace: calls
      ? [{ ...place, guessed: false }, ...calls]
      : places.backtrace('leader', hart, hart.exactPc),
    history: history.map(({ pc }) => places.code('leader', pc)),
    jump,
    summary: jump && last ? describeJump(last, jump, place.pc) : null,
  };
}

function describeJump(op: Decoded, { demangled, symbol, mapping }: CodePlace, target: string): string {
  const where = symbol === null ? basename(mapping ?? '') : `${demangled ?? symbol}()`;
  if (isReturn(op))
    return `In ${where}, the return address was ${target}, as happens when a buffer on the stack has overflowed.`;
  return `In ${where}, ${isCall(op) ? 'a function pointer' : 'the target of a jump'} was ${target}, where there is no code.`;
}
