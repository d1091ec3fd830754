/**
 * A recorder, monitor, checker or fault injector. It watches through a probe like any other user of
 * the machine. Unlike them it is given the machine too, so that it can report findings, and charge
 * time or replace a part where its paper's hardware does.
 */
import type { Machine, Outcome } from '../machine.js';
import type { Probe } from './probe.js';

export interface Tool {
  readonly name: string;
  /** It follows single instructions or accesses, which translated code does not report. */
  readonly needsInterpreter: boolean;
  /** It makes the machine err, so nothing can repeat the run from a log. */
  readonly isFault?: boolean;
  /** Called once for each run, before the program is loaded. Throws a `DremError` if it cannot serve that machine. */
  attach(machine: Machine): Attachment;
}

export interface Attachment {
  readonly probes?: readonly Probe[];
  /** Called when the run has ended, for last checks. Unless it was cut short, every store has committed. */
  finish?(outcome: Outcome): void;
  /** Plain JSON, which the report gives under the tool's name. */
  statistics?(): unknown;
}

/** A tool throws this to end the run where it stands, after adding a finding. */
export class Halt extends Error {}
