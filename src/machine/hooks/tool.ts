/**
 * A recorder, monitor, checker or fault injector. It watches through probes like any other user of
 * the machine. Unlike them it is given the machine too, so that it can report findings, and charge
 * time or replace a part where its paper's hardware does.
 */
import type { Findings } from '../findings.js';
import type { Machine, Outcome } from '../machine.js';
import type { BacktraceFrame } from '../report/places.js';
import type { Probe } from './probe.js';

/** The part of a machine that is promised to tools outside this package. Addresses are the leader's. */
export interface ToolHost {
  readonly findings: Pick<Findings, 'add' | 'all'>;
  /** The clock of the core that is furthest ahead. */
  readonly cycles: number;
  /** Tells the user something, and lists it in the report. */
  readonly warn: (message: string) => void;
  /** A copy of guest memory, or undefined if some of it is not mapped. It is no access, and omits buffered stores. */
  readonly peek: (address: number, sizeBytes: number) => Uint8Array | undefined;
  /** The calls that a leader is in now, innermost first. It is slow, so keep it for a finding's description. */
  readonly backtrace: (core: number) => BacktraceFrame[];
  /** What the tools of one run share under a key. The first to ask makes it. */
  readonly service: <Service>(key: object | symbol, make: () => Service) => Service;
}

export interface Tool {
  readonly name: string;
  /** Asks for the interpreter outright. Without it, the engine follows from what `attach` subscribes to. */
  readonly needsInterpreter?: boolean;
  /** It makes the machine err, so nothing can repeat the run from a log. */
  readonly isFault?: boolean;
  /**
   * Called once for each run, before its first instruction. Throws a `DremError` if it cannot serve that machine.
   * What the machine has beyond a `ToolHost` may change in any release.
   */
  attach(machine: Machine): Attachment;
}

export interface Attachment {
  readonly probes?: readonly Probe[];
  /** Called once every tool has been attached. */
  ready?(): void;
  /** Called when the run has ended, for last checks. Unless it was cut short, every store has committed. */
  finish?(outcome: Outcome): void;
  /** Plain JSON, which the report gives under the tool's name. */
  statistics?(): unknown;
}

/** A tool throws this to end the run where it stands, after adding a finding. */
export class Halt extends Error {}
