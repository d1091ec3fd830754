/** A monitor's or checker's finding, in words. Messages may quote the guest, so they are escaped. */
import { counted, grouped, printable } from '../../common/text.js';
import type { Finding, FindingNote } from '../../machine/findings.js';
import { describePlace } from './place.js';

function describeFrames({ backtrace = [] }: FindingNote): string[] {
  return backtrace.map((frame, depth) => `  ${depth === 0 ? 'at' : 'by'} ${describePlace(frame)}`);
}

export const describeNote = (note: FindingNote): string[] => [
  printable(note.message),
  ...describeFrames(note),
];

/** A headline, then its details. */
export function describeFinding(finding: Finding): string[] {
  const { tool, message, thread, core, cycle, notes = [] } = finding;
  const where = [
    ...(thread === undefined ? [] : [`thread ${thread}`]),
    ...(core === undefined ? [] : [`core ${core}`]),
    ...(cycle === undefined ? [] : [`cycle ${grouped(cycle)}`]),
  ];
  return [
    `${tool}: ${printable(message)}${where.length > 0 ? ` (${where.join(', ')})` : ''}`,
    ...describeFrames(finding),
    ...notes.flatMap(describeNote),
  ];
}

/** A line for each tool that found something. */
export function tallyFindings(findings: readonly Finding[]): string[] {
  return [...new Set(findings.map(({ tool }) => tool))].map((tool) => {
    const own = findings.filter((finding) => finding.tool === tool);
    const times = own.reduce((sum, { count }) => sum + count, 0);
    return `${tool}: ${counted(own.length, 'finding')}${times > own.length ? `, ${grouped(times)} with repeats` : ''}`;
  });
}
