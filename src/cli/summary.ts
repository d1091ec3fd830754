/** A report in words: how the run ended, and its main figures. Whatever came from the guest is escaped. */
import { basename } from 'node:path';
import { counted, grouped, hex, printable } from '../common/text.js';
import type { DivergenceReport } from '../machine/report/divergence.js';
import type { CodePlace } from '../machine/report/places.js';
import type { Report } from '../machine/report/report.js';

/** Such as "0x10a4c in main+0x1c". */
export function describePlace({ pc, symbol, offset, mapping }: CodePlace): string {
  if (symbol !== null) return `${pc} in ${printable(symbol)}${offset ? `+${hex(offset)}` : ''}`;
  return mapping === null ? `${pc}, which is not mapped` : `${pc} in ${printable(basename(mapping))}`;
}

const describeInstruction = (place: CodePlace): string =>
  `${describePlace(place)}${place.instruction === null ? '' : `: ${place.instruction}`}`;

function describeDivergence({
  thread,
  pair,
  kind,
  detail,
  at,
  leader,
  follower,
}: DivergenceReport): string[] {
  return [
    `the replicas diverged in thread ${thread} on pair ${pair} (${kind}), and the program was stopped`,
    detail,
    `at       ${describeInstruction(at)}`,
    `leader   ${describePlace(leader)}`,
    `follower ${describePlace(follower)}`,
  ];
}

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
