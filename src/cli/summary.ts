/** A report in words: how the run ended, and its main figures. Whatever came from the guest is escaped. */
import { counted, grouped, printable } from '../common/text.js';
import type { Report } from '../machine/report/report.js';
import { describeDivergence } from './divergence-text.js';
import { describeInstruction, describePlace } from './place-text.js';

/** A headline, then any details. */
export function describeEnding(report: Report): string[] {
  const { divergence, crash, deadlock, limit, config } = report;
  if (divergence) return describeDivergence(divergence);
  if (crash) {
    const headline = `thread ${crash.thread} was killed by ${crash.signal}${crash.cause ? `: ${crash.cause}` : ''}`;
    return [headline, `at ${describeInstruction(crash)}`];
  }
  if (deadlock) {
    return [
      'deadlock: no thread can ever run again',
      ...deadlock.map(
        (each) =>
          `thread ${each.thread} waits for ${printable(each.waitsFor)} (${each.syscall} at ${describePlace(each)})`,
      ),
    ];
  }
  if (limit === 'instructions') return ['stopped at the limit that --max-instructions sets'];
  if (limit === 'memory') {
    return [
      `stopped: the guest touched more than limits.memoryBytes, ${grouped(config.limits.memoryBytes / 2 ** 20)} MiB`,
    ];
  }
  return [report.outcome === 'interrupted' ? 'interrupted' : `exited with status ${report.exitCode}`];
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
