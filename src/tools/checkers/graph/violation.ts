/** A broken order, as the few accesses that show it. */
import { grouped, hex } from '../../../common/text.js';
import type { Findings, Observation } from '../../../machine/findings.js';
import type { Machine } from '../../../machine/machine.js';
import { Places, type BacktraceFrame } from '../../../machine/report/places.js';
import { EDGE, type EdgeKind, type Link } from './access-graph.js';
import { LOAD, MODEL_NAMES, STORE, type Model } from '../common/ordering.js';

export interface ShownAccess {
  readonly core: number;
  readonly type: number;
  readonly pc: number;
  readonly address: number;
  /** When it was performed. */
  readonly cycle: number;
}

export interface Violation {
  readonly kind: string;
  readonly message: string;
  readonly accesses: readonly { readonly access: ShownAccess; readonly remark: string }[];
}

const REMARKS: Record<EdgeKind, string> = {
  [EDGE.programOrder]: 'precedes in program order',
  [EDGE.readAfterWrite]: 'is seen by',
  [EDGE.writeAfterRead]: 'reads the line before',
  [EDGE.writeAfterWrite]: 'writes the line before',
};

export function cycleViolation(cycle: readonly Link<ShownAccess>[], model: Model): Violation {
  return {
    kind: 'cycle',
    message: `${cycle.length} accesses form a cycle, which ${MODEL_NAMES[model]} forbids`,
    accesses: cycle.map(({ access, edge }, index) => ({
      access,
      remark: `${REMARKS[edge]} (${((index + 1) % cycle.length) + 1})`,
    })),
  };
}

/** Violations of one kind among the same instructions are repeats. `frameAt` describes an instruction. */
export function addViolation(
  findings: Findings,
  tool: string,
  { kind, message, accesses }: Violation,
  frameAt: (pc: number) => BacktraceFrame,
): void {
  const pcs = [...new Set(accesses.map(({ access }) => access.pc))].sort((left, right) => left - right);
  findings.add(tool, kind, pcs.join(), (): Omit<Observation, 'tool' | 'kind'> => {
    const last = accesses.map(({ access }) => access).reduce((a, b) => (b.cycle > a.cycle ? b : a));
    return {
      message,
      core: last.core,
      cycle: last.cycle,
      address: hex(last.address),
      notes: accesses.map(({ access: { core, type, pc, address, cycle }, remark }, index) => {
        const action = type === LOAD ? 'load of' : type === STORE ? 'store to' : 'update of';
        const what = `core ${core}'s ${action} ${hex(address)} at cycle ${grouped(cycle)}`;
        return { message: `(${index + 1}) ${what} ${remark}`, backtrace: [frameAt(pc)] };
      }),
    };
  });
}

/** Describes the leader's instructions for `addViolation`. */
export function framesOf(machine: Machine): (pc: number) => BacktraceFrame {
  const places = new Places(machine);
  return (pc) => ({ ...places.code('leader', pc), guessed: false });
}
