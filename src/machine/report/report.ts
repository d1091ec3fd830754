/**
 * The report of a run. It is plain JSON, with addresses as `0x` strings, and holds nothing that
 * depends on the host: the same command and input give the same report.
 */
import { hex } from '../../common/text.js';
import type { Divergence } from '../../follower/divergence.js';
import type { Region } from '../../follower/offset-registers.js';
import type { Leak } from '../../os/leaks.js';
import { baseOf, type Diversity, type RegionName } from '../../os/loader/layout.js';
import type { Mode } from '../../chip/chip.js';
import type { Config } from '../../chip/config.js';
import type { MemoryModel } from '../../chip/core.js';
import type { Finding } from '../findings.js';
import type { Machine, Outcome } from '../machine.js';
import type { Role } from '../../chip/replica.js';
import { reportAdoptions, type AdoptionsReport, type TrustedPlace } from './adoptions.js';
import { readCounters, type Counters } from './counters.js';
import { reportCrash, type CrashReport } from './crash.js';
import { reportDeadlock, type BlockedThread } from './deadlock.js';
import { reportDivergence, type DivergenceReport } from './divergence.js';
import { Places } from './places.js';
import { remedyFor } from './remedy.js';

const REPORT_VERSION = 1;

/** A guest that exits or is killed has a status of its own. */
export const EXIT_STATUS = {
  flagged: 121,
  deadlocked: 122,
  diverged: 123,
  limit: 124,
  error: 125,
  interrupted: 130,
} as const;
const SIGNALLED = 128;

/** Where each region's contents begin. `image` plus a symbol's value is its address. */
export type LayoutReport = Record<RegionName, string>;

export interface Report extends Counters {
  readonly version: typeof REPORT_VERSION;
  /** A finding makes it `flagged`, however the run ended, unless the user interrupted it. */
  readonly outcome: Outcome['kind'];
  readonly exitCode: number;
  /** What those two would be without the findings. It is `flagged` only if a tool stopped the run. */
  readonly ending: { readonly outcome: Outcome['kind']; readonly exitCode: number };
  readonly argv: readonly string[];
  readonly mode: Mode;
  readonly pairs: number;
  readonly seed: number;
  readonly diversity: Diversity;
  readonly strict: boolean;
  readonly memoryModel: MemoryModel;
  readonly layout: { readonly leader: LayoutReport; readonly follower: LayoutReport | null };
  /** Each of the next four is null unless it is why the run ended. */
  readonly divergence: DivergenceReport | null;
  readonly crash: CrashReport | null;
  readonly deadlock: readonly BlockedThread[] | null;
  readonly limit: 'instructions' | 'memory' | null;
  /** How often followers went their leaders' way, by rule. All are zero in a strict run. */
  readonly adoptions: AdoptionsReport;
  /** What `--leaks allow` and `--trust` let pass. */
  readonly leaks: readonly Leak[];
  readonly trusted: readonly TrustedPlace[];
  readonly findings: readonly Finding[];
  /** Each tool's statistics, by its name. */
  readonly tools: Readonly<Record<string, unknown>>;
  readonly warnings: readonly string[];
  readonly config: Config;
}

export function buildReport(machine: Machine, outcome: Outcome): Report {
  const { executable, layout, mode, pairs, seed, strict, memoryModel, config, tools } = machine.settings;
  const findings = machine.findings.all;
  const ending = { outcome: outcome.kind, exitCode: exitCodeOf(outcome) };
  const isFlagged = findings.length > 0 && outcome.kind !== 'interrupted';
  const places = new Places(machine);
  const bases = (role: Role): LayoutReport =>
    Object.fromEntries(
      Object.entries<Region>(layout.regions).map(([name, region]) => [name, hex(baseOf(region[role]))]),
    ) as LayoutReport;
  const withRemedy = (divergence: Divergence): DivergenceReport => {
    const report = reportDivergence(machine, places, divergence);
    return { ...report, remedy: remedyFor(machine.settings, divergence, report) };
  };
  return {
    version: REPORT_VERSION,
    ...(isFlagged ? { outcome: 'flagged', exitCode: EXIT_STATUS.flagged } : ending),
    ending,
    argv: executable.argv,
    mode,
    pairs,
    seed,
    diversity: layout.diversity,
    strict,
    memoryModel,
    ...readCounters(machine),
    layout: { leader: bases('leader'), follower: mode === 'single' ? null : bases('follower') },
    divergence: outcome.kind === 'diverged' ? withRemedy(outcome.divergence) : null,
    crash: outcome.kind === 'signalled' ? reportCrash(machine, places, outcome) : null,
    deadlock: outcome.kind === 'deadlocked' ? reportDeadlock(machine, places) : null,
    limit: outcome.kind === 'limit' ? outcome.limit : null,
    ...reportAdoptions(machine, places),
    leaks: machine.kernel.process.replicas.leaks.all,
    findings,
    tools: Object.fromEntries(
      tools.map(({ name }, index) => [name, machine.attachments[index].statistics?.() ?? {}]),
    ),
    warnings: machine.warnings,
    config,
  };
}

function exitCodeOf(outcome: Outcome): number {
  if (outcome.kind === 'exited') return outcome.status;
  return outcome.kind === 'signalled' ? SIGNALLED + outcome.info.signal : EXIT_STATUS[outcome.kind];
}
