/**
 * How a checker reports a broken invariant. The run stops at a leader's next block rather than at once, so
 * that no access is left half done.
 */
import { hex } from '../../../common/text.js';
import type { Machine, Outcome } from '../../../machine/machine.js';
import { Places, type BacktraceFrame } from '../../../machine/report/places.js';
import { Halt } from '../../../machine/hooks/tool.js';
import { toggle } from '../../../machine/hooks/tool-spec.js';

export const STOP = toggle('end the run at the first finding', true);

/** A tool may have stopped the run in the middle of a transaction, and a check then would borrow that tool's latency. */
export const allowsLastChecks = ({ kind }: Outcome): boolean => kind !== 'flagged';

export interface Violation {
  /** The invariant. */
  readonly kind: string;
  readonly message: string;
  readonly core: number;
  /** In the leader's layout. */
  readonly address: number;
  /** The instruction at fault, if there is one. */
  readonly pc?: number;
  /** Other instructions that it concerns. */
  readonly notes?: readonly { readonly message: string; readonly pc: number }[];
}

export class Alarm {
  raised = false;
  private places: Places | undefined = undefined;

  constructor(
    private readonly tool: string,
    private readonly machine: Machine,
    private readonly stops: boolean,
  ) {}

  /** Violations of one invariant by one core are folded together, since one fault has many consequences. */
  raise({ kind, message, core, address, pc, notes }: Violation): void {
    const { machine } = this;
    machine.findings.add(this.tool, kind, core, () => {
      const places = (this.places ??= new Places(machine));
      const frameAt = (at: number): [BacktraceFrame] => [{ ...places.code('leader', at), guessed: false }];
      const { hart } = machine.chip.cpus[core].leader;
      // The registers describe only the instruction that the core is executing.
      const backtrace =
        pc === undefined ? undefined : pc === hart.pc ? places.backtrace('leader', hart, pc) : frameAt(pc);
      return {
        message: `${kind} at ${hex(address)}: ${message}`,
        core,
        cycle: machine.cycles,
        address: hex(address),
        ...(backtrace && { backtrace }),
        ...(notes && {
          notes: notes.map((note) => ({ message: note.message, backtrace: frameAt(note.pc) })),
        }),
      };
    });
    if (this.stops && !this.raised) for (const { leader } of machine.chip.cpus) leader.beforeBlock.push(halt);
    this.raised = true;
  }
}

function halt(): never {
  throw new Halt();
}
