/**
 * What a race recorder is: something that watches the leader cores and writes a log, and that later
 * gives the order of their steps from that log alone. Inputs, digests and the file are not its concern.
 */
import type { Probe } from '../../machine/hooks/probe.js';
import {
  asText,
  kind,
  type Kind,
  type OptionTable,
  type OptionValues,
} from '../../machine/hooks/tool-spec.js';
import type { Recording } from './recording.js';
import type { Stage } from './replay/stage.js';
import type { Session } from './session.js';

/** A recorder at work on one run. Cores are given by number. */
export interface Logger {
  readonly probes?: readonly Probe[];
  /**
   * A core enters the kernel, or is stopped for another's change of mappings, or the run has ended. Its
   * store buffer is empty, unless the run was cut short. No other leader does anything until `endVisit`.
   */
  beginVisit?(core: number): void;
  /** Called while the visit is still the core's current step. */
  endVisit?(core: number): void;
  /** Writes what it still holds. Every core has had its last visit. */
  finish?(): void;
  /** Plain JSON, which joins the sizes of its log in the report. */
  statistics?(): Readonly<Record<string, unknown>>;
}

/**
 * Takes every core through all its steps. It yields often, and at least after each visit, so that output can flow.
 * A debugger defers what is asked of a core until the next yield, so only then may a schedule look at the result.
 */
export type Schedule = Iterable<void> | AsyncIterable<void>;

export interface Traits {
  readonly name: string;
  readonly summary: string;
  /** What its paper measured. A paper that gives no log rate in these units has null. */
  readonly paper: { readonly bytesPerKiloInstruction: number | null; readonly note: string };
  /** If it needs sequential consistency: why, as a clause. */
  readonly refusesTso?: string;
  readonly needsInterpreter: boolean;
  /** Settings, such as `variant=tr`, that `drem bench` compares besides the default. */
  readonly variants?: readonly string[];
}

export interface Recorder extends Traits {
  /** Every option as text. A recording keeps them, so a later change of a default cannot harm it. */
  readonly settings: Readonly<Record<string, string>>;
  record(session: Session): Logger;
  replay(stage: Stage): Schedule;
  /** For a log that may turn out to give no order: throws a `DremError` if it does not. */
  readonly check?: (recording: Recording) => void;
}

export type RecorderKind = Kind<Recorder> & Traits;

/** A row of the catalog. */
export function recorderKind<Name extends string, Table extends OptionTable>(
  row: Traits & {
    readonly name: Name;
    readonly options: Table;
    readonly record: (session: Session, options: OptionValues<Table>) => Logger;
    readonly replay: (stage: Stage, options: OptionValues<Table>) => Schedule;
    readonly check?: (recording: Recording, options: OptionValues<Table>) => void;
  },
): Kind<Recorder, Name, Table> & Traits {
  const create = (options: OptionValues<Table>): Recorder => ({
    ...row,
    settings: Object.fromEntries(
      Object.entries(options).flatMap(([key, value]) => (value === undefined ? [] : [[key, asText(value)]])),
    ),
    record: (session) => row.record(session, options),
    replay: (stage) => row.replay(stage, options),
    check: row.check && ((recording) => row.check?.(recording, options)),
  });
  return { ...row, ...kind<Name, Table, Recorder>(row, create) };
}
