/** What the server can run, and the two studies that it can show. */
import type { Tally } from '../../src/attacks/matrix/measure.js';
import type { Verdict } from '../../src/attacks/scenario.js';
import type { Size } from '../../src/studies/overhead/workloads.js';
import type { Mode } from '../../src/chip/chip.js';
import type { MemoryModel } from '../../src/chip/core.js';
import type { Diversity } from '../../src/os/loader/layout.js';
import type { Choices } from './requests.js';

export interface ScenarioEntry {
  readonly name: string;
  readonly title: string;
  readonly explanation: readonly string[];
  /** It is a control, with no attack in it. */
  readonly benign: boolean;
}

export interface WorkloadEntry {
  readonly name: string;
  readonly title: string;
  readonly explanation: readonly string[];
  /** Whether `size` makes a difference. */
  readonly sized: boolean;
  readonly takesInput: boolean;
}

export interface MonitorEntry {
  readonly name: string;
  readonly summary: string;
}

export interface Catalog {
  readonly scenarios: readonly ScenarioEntry[];
  /** They are started as scenarios. */
  readonly matrixAttacks: readonly ScenarioEntry[];
  readonly workloads: readonly WorkloadEntry[];
  readonly sizes: readonly Size[];
  readonly maxPairs: number;
  readonly modes: readonly Mode[];
  readonly diversities: readonly Diversity[];
  readonly memoryModels: readonly MemoryModel[];
  readonly monitors: readonly MonitorEntry[];
}

/** The names in a `start` request's `monitors`. */
export const monitorNames = (list = ''): string[] => list.split(',').flatMap((name) => name.trim() || []);

/** One run of an attack against a defence. */
export interface Trial {
  readonly verdict: Verdict;
  /** Why it went so. */
  readonly account: string;
}

export interface MatrixRow {
  /** Its name among the catalog's `matrixAttacks`. */
  readonly scenario: string;
  readonly location: string;
  readonly target: string;
  readonly technique: string;
  readonly widthBytes: number;
  /** One for each defence. */
  readonly tallies: readonly Tally[];
  /** For each defence, and then each seed. */
  readonly trials: readonly (readonly Trial[])[];
}

export interface DefenceDetails {
  readonly summary: string;
  /** What the attacker knows. */
  readonly knowledge: string;
  /** For each seed: what, with a row's `scenario`, starts that trial again. */
  readonly choices: readonly Choices[];
}

export interface MatrixTable {
  readonly defences: readonly string[];
  /** One for each defence. */
  readonly details: readonly DefenceDetails[];
  readonly seeds: number;
  readonly rows: readonly MatrixRow[];
  /** Combinations that no program can have, which have no row. */
  readonly impossible: number;
}

/** Means over seeds. An overhead is a fraction, and null where its baseline was not measured. */
export interface BenchmarkRow {
  readonly workload: string;
  readonly pairs: number;
  /** The swept hardware keys. */
  readonly settings: Readonly<Record<string, number>>;
  /** Null unless several were swept. */
  readonly memoryModel: string | null;
  readonly seeds: number;
  /** Of `drem` over `single`, and over `redundant`. */
  readonly totalOverhead: number | null;
  readonly replayOverhead: number | null;
  readonly cycles: number;
  readonly dependenciesPerMillion: number;
  readonly rendezvousPerMillion: number;
}

export interface BenchmarkTable {
  readonly suite: string;
  readonly rows: readonly BenchmarkRow[];
  readonly failedRuns: number;
  /** The sections of the sweep's index.html, and their style sheet. Whatever came from the results is escaped. */
  readonly report: { readonly html: string; readonly css: string };
}
