/** A report in words: how the run ended, and its main figures. Whatever came from the guest is escaped. */
import { counted, grouped } from '../../common/text.js';
import type { Report } from '../../machine/report/report.js';
import { describeDivergence, describeEvidence } from './divergence.js';
import { describeCrash, describeCrashEvidence, describeDeadlock } from './stopped.js';

/** A headline, then any details. */
export function describeEnding(report: Report): string[] {
  const { divergence, crash, deadlock, limit, config, ending } = report;
  if (divergence) return describeDivergence(divergence);
  if (crash) return describeCrash(crash);
  if (deadlock) return describeDeadlock(deadlock);
  if (limit === 'instructions') return ['stopped at the limit that --max-instructions sets'];
  if (limit === 'memory') {
    const size = `${grouped(config.limits.memoryBytes / 2 ** 20)} MiB`;
    return [`stopped: the program touched more memory than limits.memoryBytes (${size}) allows`];
  }
  if (ending.outcome === 'flagged') return ['stopped at the finding above'];
  return [ending.outcome === 'interrupted' ? 'interrupted' : `exited with status ${ending.exitCode}`];
}

/** What a person needs to find the cause of an alarm or a crash. */
export function describeEvidenceOf({ divergence, crash }: Report): string[] {
  return divergence ? describeEvidence(divergence) : crash ? describeCrashEvidence(crash) : [];
}

export function describeFigures({ mode, pairs, os, instructions, cycles, races }: Report): string[] {
  const machine = `${counted(os.threads, 'thread')} on ${counted(pairs, mode === 'single' ? 'core' : 'pair')}`;
  const lines = [
    `mode ${mode}, ${machine}: ${counted(instructions.leader, 'instruction')}, ${counted(cycles, 'cycle')}`,
  ];
  if (mode === 'single' || mode === 'unordered') return lines;
  const recorded = `${counted(races.dependencies, 'dependency', 'dependencies')}, ${grouped(races.rendezvous)} rendezvous`;
  return [
    ...lines,
    `races: ${recorded}, ${grouped(races.softStalls)} soft and ${grouped(races.hardStalls)} hard stalls`,
  ];
}
