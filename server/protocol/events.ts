/**
 * The frames that the server sends. Within a protocol version, frame types, fields and the values of
 * `code` are only ever added, and a client ignores those that it does not know.
 */
import type { Mode } from '../../src/chip/chip.js';
import type { MemoryModel } from '../../src/chip/core.js';
import type { Explanation } from '../../src/debugger/explain/explanation.js';
import type { Finding } from '../../src/machine/findings.js';
import type { Fill, MappingGauge, PairGauge, ThreadGauge } from '../../src/machine/gauges.js';
import type { ProbeEvents } from '../../src/machine/hooks/probe.js';
import type { Role } from '../../src/chip/replica.js';
import type { Counters } from '../../src/machine/report/counters.js';
import type { DivergenceReport } from '../../src/machine/report/divergence.js';
import type { Report } from '../../src/machine/report/report.js';
import type { Diversity } from '../../src/os/loader/layout.js';
import type { Limits } from './limits.js';
import type { RunPicture } from './picture.js';
import type { Choices, Speed } from './requests.js';
import type { BenchmarkTable, Catalog, MatrixTable } from './tables.js';

export const PROTOCOL_VERSION = 1;

/** Of a replica's mappings, no more than this many are sent. */
export const LISTED_MAPPINGS = 64;

export type RunStatus = 'loading' | 'running' | 'paused' | 'stopping' | 'finished' | 'failed';

/** What is being run. */
export interface Subject {
  readonly kind: 'scenario' | 'workload' | 'program';
  readonly name: string;
  readonly origin: 'client' | 'shell';
  /** Whether clients supply its standard input. */
  readonly takesInput: boolean;
  /** What a client asked for. */
  readonly choices?: Choices;
}

export interface MachineDescription {
  readonly mode: Mode;
  readonly pairs: number;
  readonly seed: number;
  readonly diversity: Diversity;
  readonly strict: boolean;
  readonly memoryModel: MemoryModel;
  /** The names of its monitors and checkers. */
  readonly tools: readonly string[];
  readonly capacities: Fill;
}

/** An access of leader `pair` must follow one of leader `sourcePair`. Each is known by its core's count of accesses. */
export interface Dependency {
  readonly cycle: number;
  readonly pair: number;
  readonly ic: number;
  readonly sourcePair: number;
  readonly sourceIc: number;
}

/** A follower waited `cycles` from `cycle` on, for `sourcePair` or for all. */
export interface Stall {
  readonly cycle: number;
  readonly pair: number;
  readonly kind: ProbeEvents['stall']['kind'];
  readonly cycles: number;
  readonly sourcePair: number | null;
}

export interface Rendezvous {
  readonly cycle: number;
  readonly pair: number;
  readonly cause: ProbeEvents['rendezvous']['cause'];
}

export interface Syscall {
  readonly cycle: number;
  readonly pair: number;
  readonly thread: number;
  readonly name: string;
  /** As `--strace` prints it. */
  readonly text: string;
}

/** A thread held a pair for `cycles` from `cycle` on, and then left it. */
export interface Turn {
  readonly cycle: number;
  readonly pair: number;
  readonly thread: number;
  readonly cycles: number;
}

export interface BatchItems {
  dependencies: Dependency;
  stalls: Stall;
  rendezvous: Rendezvous;
  syscalls: Syscall;
  turns: Turn;
}

/** An even sample of what happened, and how many things it leaves out. */
export interface Batch<Item> {
  readonly items: readonly Item[];
  readonly omitted: number;
}

export interface OutputChunk {
  readonly stream: 'stdout' | 'stderr';
  readonly text: string;
}

export interface PairState extends PairGauge {
  /** The cycle at which its thread took it. */
  readonly since: number;
}

export interface Detection {
  /** Null for a program that is no scenario. */
  readonly scenario: string | null;
  readonly message: string;
}

/** How a run ended, judged against what it was. `no-alarm` does not say that it ended well: the report's `ending` does. */
export interface Verdict {
  readonly kind:
    | 'attack-stopped'
    | 'attack-succeeded'
    | 'attack-failed'
    | 'false-alarm'
    | 'no-alarm'
    | 'incomplete'
    | 'flagged';
  readonly message: string;
}

export type BatchEvent = {
  [Name in keyof BatchItems]: { readonly type: Name } & Batch<BatchItems[Name]>;
}[keyof BatchItems];

/** What a run has to tell, before the server numbers it. */
export type RunNews = Readonly<
  /** With `awaitsInput`, no thread can run until something comes from outside. */
  | { type: 'state'; state: RunStatus; speed: Speed; awaitsInput?: boolean }
  | { type: 'machine'; machine: MachineDescription }
  /** `clock` is the cycle that pacing has reached. A core cannot stop within a turn, so the counters may be ahead. */
  | { type: 'counters'; counters: Counters; pairs: readonly PairState[]; clock?: number }
  | { type: 'threads'; threads: Batch<ThreadGauge> }
  | { type: 'mappings'; mappings: Readonly<Record<Role, readonly MappingGauge[]>> }
  | { type: 'output'; chunks: readonly OutputChunk[]; omitted: number }
  | BatchEvent
  | { type: 'warning'; message: string }
  /** Its first occurrence. The report has the final count. */
  | { type: 'finding'; finding: Finding }
  /** What `drem explain` finds. It comes before the run's last news, if at all. */
  | { type: 'explanation'; explanation: Explanation }
  | { type: 'divergence'; divergence: DivergenceReport; cycle: number }
  | ({ type: 'attack-detected' } & Detection)
  | { type: 'finished'; report: Report; verdict: Verdict }
  | { type: 'failed'; message: string }
>;

/** `seq` counts a run's events from 1. */
export type RunEvent = RunNews & { readonly run: string; readonly seq: number };

export type ErrorCode =
  'malformed' | 'invalid' | 'not-found' | 'wrong-state' | 'limit' | 'rate-limit' | 'failed';

export type StudyName = 'matrix' | 'benchmark';

export interface RunListing {
  readonly run: string;
  readonly subject: Subject;
  readonly state: RunStatus;
}

export type ServerFrame =
  | RunEvent
  | Readonly<
      /** `server` differs after a restart. */
      | { type: 'hello'; version: number; server: string; limits: Limits }
      | { type: 'ok'; id: number; run: string | null }
      | { type: 'error'; id: number | null; code: ErrorCode; message: string }
      | ({ type: 'catalog'; runs: readonly RunListing[] } & Catalog)
      /** The run as of event `seq`. The next event is `seq + 1`. */
      | ({ type: 'snapshot' } & RunPicture)
      /** This client was too slow for the `skipped` events before the next one. */
      | { type: 'gap'; run: string; skipped: number }
      /** Something befell the server or another client. It goes to those who subscribe to every run. */
      | { type: 'notice'; message: string }
      /** `matrix` has the rows measured so far. */
      | { type: 'progress'; study: StudyName; done: number; total: number; matrix?: MatrixTable }
      | { type: 'study-failed'; study: StudyName; message: string }
      | { type: 'matrix'; matrix: MatrixTable }
      | { type: 'benchmark'; benchmark: BenchmarkTable }
    >;

export type FrameOf<Type extends ServerFrame['type']> = Extract<ServerFrame, { type: Type }>;

const FREQUENT = new Set<RunNews['type']>([
  'counters',
  'threads',
  'mappings',
  'output',
  'dependencies',
  'stalls',
  'rendezvous',
  'syscalls',
  'turns',
]);

/** Only these are ever skipped for a slow client. */
export const isFrequent = ({ type }: RunNews): boolean => FREQUENT.has(type);

export const isRunEvent = (frame: ServerFrame): frame is RunEvent =>
  'seq' in frame && frame.type !== 'snapshot';

export const hasEnded = (state: RunStatus): boolean => state === 'finished' || state === 'failed';
