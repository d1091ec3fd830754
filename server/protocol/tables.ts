/** What the server can run, and the two studies that it can show. */
import type { Tally } from '../../src/attacks/matrix/measure.js';
import type { Size } from '../../src/bench/workloads.js';
import type { Mode } from '../../src/machine/chip.js';
import type { MemoryModel } from '../../src/machine/core.js';
import type { Diversity } from '../../src/os/loader/layout.js';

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

export interface MatrixRow {
  readonly location: string;
  readonly target: string;
  readonly technique: string;
  readonly widthBytes: number;
  /** One for each defence. */
  readonly tallies: readonly Tally[];
}

export interface MatrixTable {
  readonly defences: readonly string[];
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
}
